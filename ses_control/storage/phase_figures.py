"""The stored figures of amplitudes, unitaries and spectra, in the forms that a user wants."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray


class Expectations(NamedTuple):
    value: FloatArray
    stderr: FloatArray


class PhaseFigures:
    """Each is None if the run did not measure it."""

    figures: Mapping[str, FloatArray]

    @property
    def amplitudes(self) -> ComplexArray | None:
        return self.complex_figure("amplitudes")

    @property
    def amplitudes_stderr(self) -> FloatArray | None:
        """Of the real and the imaginary part, along the last axis."""
        return self._paired("amplitudes_re_stderr", "amplitudes_im_stderr")

    @property
    def state_infidelity(self) -> Expectations | None:
        return self._with_stderr("state_infidelity")

    @property
    def unitary(self) -> ComplexArray | None:
        return self.complex_figure("unitary")

    @property
    def unitary_stderr(self) -> FloatArray | None:
        return self._paired("unitary_re_stderr", "unitary_im_stderr")

    @property
    def process_infidelity(self) -> Expectations | None:
        return self._with_stderr("process_infidelity")

    @property
    def eigenvalues_hz(self) -> FloatArray | None:
        return self.figures.get("eigenvalue_hz")

    @property
    def eigenvalues_stderr_hz(self) -> FloatArray | None:
        return self.figures.get("eigenvalue_hz_stderr")

    @property
    def eigenphases(self) -> FloatArray | None:
        return self.figures.get("eigenphase")

    @property
    def eigenphases_stderr(self) -> FloatArray | None:
        return self.figures.get("eigenphase_stderr")

    @property
    def resolved(self) -> BoolArray | None:
        """For each level of a spectrum, whether it is told apart from all the others."""
        if (groups := self.figures.get("level_group")) is None:
            return None
        return np.asarray((groups[..., None] == groups[..., None, :]).sum(axis=-1) == 1)

    def complex_figure(self, name: str) -> ComplexArray | None:
        """One that is stored as its real and imaginary part."""
        parts = self._paired(f"{name}_re", f"{name}_im")
        return None if parts is None else parts[..., 0] + 1j * parts[..., 1]

    def _paired(self, *names: str) -> FloatArray | None:
        if names[0] not in self.figures:
            return None
        return np.stack([self.figures[name] for name in names], axis=-1)

    def _with_stderr(self, name: str) -> Expectations | None:
        if name not in self.figures:
            return None
        return Expectations(self.figures[name], self.figures[f"{name}_stderr"])
