"""Telling 0 from 1, and how often that goes wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.device import Device


def classify(iq: ComplexArray, device: Device) -> BoolArray:
    """The bit of each IQ point, shape (shots, qubits). A dead qubit reads 0."""
    turn = np.exp(-1j * device.column("readout_angle")).astype(np.result_type(iq, np.complex64))
    threshold = np.where(device.column("dead"), np.inf, device.column("readout_threshold"))
    return np.asarray((iq * turn).real > threshold)


@dataclass(frozen=True, eq=False)
class AssignmentErrors:
    """For each qubit, the chance to read 1 when it is in 0, and to read 0 when it is in 1."""

    p1_given_0: FloatArray
    p0_given_1: FloatArray

    @classmethod
    def of(cls, device: Device) -> "AssignmentErrors":
        alive = 1 - device.column("dead")
        return cls(alive * device.column("p1_given_0"), alive * device.column("p0_given_1"))

    def among(self, qubits: Sequence[int]) -> "AssignmentErrors":
        """Of those qubits, in that order."""
        return AssignmentErrors(self.p1_given_0[list(qubits)], self.p0_given_1[list(qubits)])

    def chances_of_one(self) -> FloatArray:
        """That each qubit (column) reads 1, in the ground state and each excited one (row)."""
        chances = np.tile(self.p1_given_0.astype(float), (len(self.p1_given_0) + 1, 1))
        np.fill_diagonal(chances[1:], 1 - self.p0_given_1)
        return chances

    def clean_chances(self) -> FloatArray:
        """That each state (row) is read as no 1 at all, or as a single 1 on each qubit (column)."""
        ones = self.chances_of_one()
        # An error of 0 makes a factor vanish, so the products cannot be had by division.
        zeros = np.pad(1 - ones, ((0, 0), (1, 1)), constant_values=1)
        before, after = np.cumprod(zeros, axis=1), np.cumprod(zeros[:, ::-1], axis=1)[:, ::-1]
        return np.column_stack([before[:, -1], before[:, :-2] * ones * after[:, 2:]])
