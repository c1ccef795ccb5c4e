"""Counts of phase measurements from a state vector of all 2^n levels, with no chip in between."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

from ses_control.estimators.fringes import FIRST_PHASES, HALF_TURN, Fringes
from ses_control.readout import AssignmentErrors, Histogram


class Bench:
    """Drive lines with unknown phases, strengths and leaks, and a readout that errs."""

    def __init__(self, size, rng, leak=0.0, exchange=(0.0, 0.0)):
        """`exchange` is the angle of stray couplings during the first pulse and during the last."""
        self.size, self.rng = size, rng
        stray = random_symmetric(size, np.random.default_rng(0)) * (1 - np.eye(size))
        self.exchange = [expm(-1j * angle * stray) for angle in exchange]
        lines = rng.uniform(0.95, 1.05, size) * np.exp(2j * np.pi * rng.random(size))
        leaks = leak * np.exp(2j * np.pi * rng.random((size, size)))
        self.drive = np.where(np.eye(size), 1, leaks) * lines
        self.idling = np.exp(1j * rng.normal(0, 0.3, (2, size)))
        self.errors = AssignmentErrors(rng.uniform(0, 0.02, size), rng.uniform(0.02, 0.08, size))
        self.bits = np.array(list(product([False, True], repeat=size)))
        ones = np.where(self.bits, 1 - self.errors.p0_given_1, self.errors.p1_given_0)[:, None]
        misread = np.where(self.bits, ones, 1 - ones).prod(axis=2)
        turns = self.drive.sum(axis=1) * HALF_TURN
        self._last, self._misread = reduce(np.kron, map(_rotation, turns)), misread

    def fringes(self, evolution, shots, starts=None):
        """`evolution` may lose norm: that share ends in the ground state."""
        singles = 2 ** np.arange(self.size)[::-1]
        histograms, evolution = [], self.exchange[1] @ evolution @ self.exchange[0]
        for start, phase in product(range(self.size) if starts is None else starts, FIRST_PHASES):
            angles = np.pi / 2 * (HALF_TURN * phase * self.drive[:, start]).conj()
            angle = np.linalg.norm(angles)
            state = np.zeros(2**self.size, complex)
            state[0], excited = np.cos(angle), -1j * np.sin(angle) * angles / angle
            state[singles] = self.idling[1] * (evolution @ (self.idling[0] * excited))
            chances = abs(self._last @ state) ** 2
            chances += max(0, 1 - chances.sum()) * abs(self._last[:, 0]) ** 2
            chances = chances @ self._misread
            counts = self.rng.multinomial(shots, chances / chances.sum())
            histograms.append(Histogram(self.bits, counts))
        return Fringes.of(histograms, self.errors)


def _rotation(turn):
    return expm(-0.5j * np.pi * np.array([[0, turn], [np.conj(turn), 0]]))


def random_symmetric(size, rng):
    K = np.triu(rng.uniform(-1, 1, (size, size)))
    return K + np.triu(K, 1).T
