"""Tektronix AWG5208 units, R&S SGS100A sources and a digitizer, as one backend."""
