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
    """For each qubit, the chance to read 1 when it is in 0, and to read 0 when it is in 1.

    `crosstalk[i, j]` adds to the chance that i reads 1 while j is excited. `thermal` is each
    qubit's chance of being excited before the shot: that is no error of the readout, so only
    `heated` takes it in.
    """

    p1_given_0: FloatArray
    p0_given_1: FloatArray
    crosstalk: FloatArray | None = None
    thermal: FloatArray | None = None

    @classmethod
    def of(cls, device: Device) -> "AssignmentErrors":
        alive, crosstalk = 1 - device.column("dead"), device.readout_crosstalk
        thermal = alive * device.column("thermal")
        return cls(
            alive * device.column("p1_given_0"),
            alive * device.column("p0_given_1"),
            None if crosstalk is None else alive[:, None] * crosstalk,
            thermal if thermal.any() else None,
        )

    def among(self, qubits: Sequence[int]) -> "AssignmentErrors":
        """Of those qubits, in that order."""
        kept = list(qubits)
        return AssignmentErrors(
            self.p1_given_0[kept],
            self.p0_given_1[kept],
            None if self.crosstalk is None else self.crosstalk[np.ix_(kept, kept)],
            None if self.thermal is None else self.thermal[kept],
        )

    def heated(self, strays: FloatArray | None = None) -> "AssignmentErrors":
        """As errors appear among stray excitations, each qubit holding one with this chance.

        By default they are the thermal ones, where they began.
        """
        if (strays := self.thermal if strays is None else strays) is None:
            return self
        felt = 0.0 if self.crosstalk is None else self.crosstalk @ strays
        false_ones = (self.p1_given_0 + self.contrast * strays + felt).clip(0, 1)
        return AssignmentErrors(false_ones, (self.p0_given_1 - felt).clip(0, 1), self.crosstalk)

    @property
    def contrast(self) -> FloatArray:
        return 1 - self.p1_given_0 - self.p0_given_1

    def chances_of_one(self) -> FloatArray:
        """That each qubit (column) reads 1, in the ground state and each excited one (row)."""
        chances = np.tile(self.p1_given_0.astype(float), (len(self.p1_given_0) + 1, 1))
        if self.crosstalk is not None:
            # However a neighbour moves a qubit's signal, some of its false 1s remain.
            chances[1:] = (chances[1:] + self.crosstalk.T).clip(chances[1:] / 100, 0.999)
        np.fill_diagonal(chances[1:], 1 - self.p0_given_1)
        return chances

    def clean_chances(self) -> FloatArray:
        """That each state (row) is read as no 1 at all, or as a single 1 on each qubit (column)."""
        ones = self.chances_of_one()
        # An error of 0 makes a factor vanish, so the products cannot be had by division.
        zeros = np.pad(1 - ones, ((0, 0), (1, 1)), constant_values=1)
        before, after = np.cumprod(zeros, axis=1), np.cumprod(zeros[:, ::-1], axis=1)[:, ::-1]
        return np.column_stack([before[:, -1], before[:, :-2] * ones * after[:, 2:]])
