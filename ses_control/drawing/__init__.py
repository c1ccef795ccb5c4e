"""Figures and HTML pages, for any layer that has something to show."""
