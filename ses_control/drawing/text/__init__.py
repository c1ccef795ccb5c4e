"""Any matplotlib figure as text, so that a terminal shows the same plots as a report."""
