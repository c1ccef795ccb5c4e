"""Writes hofstadter.npy: Harper's chain, in units of g_max, for each flux through a cell."""

from pathlib import Path

import numpy as np

SITES, FLUXES, J = 9, 41, 0.4

hopping = -J * (np.eye(SITES, k=1) + np.eye(SITES, k=-1))
sites = np.arange(1, SITES + 1)
stack = [
    hopping + np.diag(2 * J * np.cos(2 * np.pi * b * sites)) for b in np.linspace(0, 1, FLUXES)
]
np.save(Path(__file__).with_suffix(".npy"), stack)
