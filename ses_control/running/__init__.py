"""From an Experiment to a stored Result: planning, playing, dry runs and resuming."""
