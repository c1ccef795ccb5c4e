"""What lies between a program and its counts: an imperfect start, decoherence and the readout.

Only shots with one bit set are used, which leaves out most of what decay, a poor π pulse and
thermal excitation do. With p the occupations at the end, p̄ their mean over the program, t its
duration and s the qubit that was driven, qubit k's share of those shots is in proportion to

    Σ_j response[k, j]·(p + collision·p² + (mixing[0]·t + mixing[1]·t²)·(p̄ − p))_j + background[s]

`response` holds assignment errors, readout crosstalk and stray excitations of which one bit was
missed; `collision` a stray excitation that ends on the same qubit; `mixing` fast and slow
frequency noise. `leak[s]` is the amplitude that the π pulse leaves on the other qubits.
All are fitted along with the chip, and none is written to the Device.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.device import Device

TIME_UNIT = 100e-9
SMALLEST_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Counting:
    """`values` holds leak (real, then imaginary), response, background, collision and mixing."""

    alive: BoolArray
    values: FloatArray

    @classmethod
    def of(cls, device: Device) -> Self:
        size = device.size
        false = device.column("p1_given_0") + device.column("thermal")
        missed = device.column("p0_given_1")
        response = np.outer(false / (1 - false), missed)
        np.fill_diagonal(response, 1 - missed)
        dephasing = np.mean(2 / device.column("t2") - 1 / device.column("t1")).clip(0)
        rest = np.r_[np.full(size, 1e-4), 0, dephasing * TIME_UNIT / 2, 0]
        return cls(device.usable[:size], np.r_[np.zeros(2 * size**2), response.ravel(), rest])

    def priors(self) -> tuple[FloatArray, list[str]]:
        """The width of each value, 0 where it is not free, and the family that shares its scale."""
        size, pairs = len(self.alive), np.outer(self.alive, self.alive).ravel()
        own = np.eye(size, dtype=bool).ravel()
        leak = np.tile(0.05 * (pairs & ~own), 2)
        widths = np.r_[leak, np.where(own, 0.03, 2e-3) * pairs, 1e-3 * self.alive, 0.02, 0.01, 0.01]
        families = ["leak"] * len(leak) + np.where(own, "efficiency", "misreading").tolist()
        return widths, families + ["background"] * size + [""] * 3

    @cached_property
    def leak(self) -> ComplexArray:
        real, imaginary = self.values[: 2 * len(self.alive) ** 2].reshape(2, len(self.alive), -1)
        return np.asarray(real + 1j * imaginary)


class Counted:
    """Some programs' `shares`. Arrays are (qubits, programs); `start` has a 1 in each column."""

    def __init__(
        self,
        counting: Counting,
        amplitudes: ComplexArray,
        mean: FloatArray,
        start: FloatArray,
        seconds: FloatArray,
    ) -> None:
        size, self._alive = len(amplitudes), counting.alive[:, None]
        response, background, (collision, *mixing) = np.split(
            counting.values[2 * size**2 :], [size**2, size**2 + size]
        )
        self._amplitudes, self._start = amplitudes, start
        self._response, final = response.reshape(size, size), np.abs(amplitudes) ** 2
        times = np.array([seconds / TIME_UNIT, (seconds / TIME_UNIT) ** 2])
        self._terms = np.array([final**2, *(times[:, None] * (mean - final))])
        self._mixed = final + np.tensordot([collision, *mixing], self._terms, 1)
        self._steepness = 1 + 2 * collision * final - np.dot(mixing, times)
        seen = (self._response @ self._mixed + background @ start) * self._alive
        self._total = np.maximum(seen.sum(axis=0), SMALLEST_SHARE)
        self.shares = seen / self._total

    def pull_back(self, by_shares: FloatArray) -> tuple[ComplexArray, FloatArray]:
        """The adjoint of the amplitudes, and the derivatives by the values after `leak`."""
        by_seen = (by_shares - (by_shares * self.shares).sum(axis=0)) * self._alive / self._total
        by_mixed = self._response.T @ by_seen
        by_values = [
            (by_seen[:, None] * self._mixed).reshape(-1, by_seen.shape[1]),
            self._start * by_seen.sum(axis=0),
            (self._terms * by_mixed).sum(axis=1),
        ]
        return 2 * by_mixed * self._steepness * self._amplitudes, np.concatenate(by_values)


def by_leak(start: FloatArray, adjoint: ComplexArray) -> FloatArray:
    """The derivatives by the values in `leak`, given the adjoint at the start."""
    parts = np.array([adjoint.real, adjoint.imag])
    return np.asarray((start[:, None] * parts[:, None]).reshape(-1, start.shape[1]))


def residuals(shares: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Predicted less counted, in standard deviations, and its derivative by the shares.

    On the scale of square roots shot noise is even, and no wild prediction costs without bound.
    """
    shots = counts.sum(axis=0)
    expected = shots * shares
    root = np.sqrt(np.maximum(expected, 0) + 1 / 8)
    # A share below 0 is continued straight, so that the fit is led back.
    predicted = 2 * root + np.minimum(expected, 0) / root
    return predicted - 2 * np.sqrt(counts + 3 / 8), shots / root
