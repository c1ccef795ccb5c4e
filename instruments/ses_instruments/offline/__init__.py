"""What the backends share to run without hardware: example labs, and the twin of a dry run."""
