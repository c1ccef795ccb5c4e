"""Five warm qubits with readout crosstalk, simulated whole: with any number of excitations."""

import itertools

import numpy as np
from scipy.linalg import expm

from ses_control.readout import AssignmentErrors

SIZE = 5
BITS = np.array(list(itertools.product([False, True], repeat=SIZE)))
THERMAL = np.array([0.02, 0.005, 0.03, 0.01, 0.025])
CROSSTALK = 0.03 * np.eye(SIZE, k=1) - 0.004 * np.eye(SIZE, k=-1) + 0.01 * np.eye(SIZE, k=-2)
PLAIN = AssignmentErrors(np.linspace(0.008, 0.02, SIZE), np.linspace(0.07, 0.03, SIZE))
WHOLE = AssignmentErrors(PLAIN.p1_given_0, PLAIN.p0_given_1, CROSSTALK, THERMAL)


def outcomes(generator, thermal=THERMAL):
    """The chance of each bitstring after a π pulse on q1, and the occupations on a cold chip."""
    hamiltonian = np.diag(BITS @ np.diag(generator))
    for (row, after), (column, before) in itertools.product(enumerate(BITS), repeat=2):
        if (after != before).sum() == 2 and after.sum() == before.sum():
            hamiltonian[row, column] = generator[tuple(np.flatnonzero(after != before))]
    excited = np.r_[1 - thermal[0], thermal[1:]]
    states = np.abs(expm(-1j * hamiltonian)) ** 2 @ np.where(BITS, excited, 1 - excited).prod(1)
    ones = np.where(BITS, 1 - PLAIN.p0_given_1, PLAIN.p1_given_0) + BITS @ CROSSTALK.T
    read = np.where(BITS[:, None], ones, 1 - ones).prod(axis=2)
    return read @ states, np.abs(expm(-1j * generator)[:, 0]) ** 2


def random_generator(rng, angle=1.0):
    values = rng.normal(size=(SIZE, SIZE))
    return angle * (values + values.T) / 2
