"""Plots, exports and self-contained HTML pages."""
