"""The fits of decays, fringes, Rabi oscillations and lines, for routines and `ses fit` alike."""
