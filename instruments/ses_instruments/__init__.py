"""QCoDeS instruments for ses-control, and the backends that drive them."""
