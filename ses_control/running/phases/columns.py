"""Measuring columns of a program's unitary: one for its amplitudes, or all of them.

The global phase is measured against the ground state. The offset that the compiler removed and the
common shift that the model predicts are put back, so a perfect chip gives the matrix as written.
Where the qubits idle at the parking frequency, the guards count as part of the program. If a qubit
shows no fringe, the run warns and every phase is null.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import SesWarning
from ses_control.estimators.fringes import Fringes
from ses_control.estimators.reference import Reference
from ses_control.estimators.tomography import Columns, estimate_columns
from ses_control.readout import Histogram
from ses_control.running.phases.references import References
from ses_control.running.phases.scan import Scan
from ses_control.storage.writer import Row
from ses_control.values.program import Program

LEAST_COHERENCE = 0.7  # of what T2 explains


@dataclass(frozen=True, eq=False)
class ColumnFigures:
    """The Analysis of a scan. On the `used` rows, the program gives `factors`·`asked`."""

    name: str
    """`amplitudes` or `unitary`."""
    scan: Scan
    program: Program
    references: References
    used: Sequence[int]
    asked: ComplexArray
    factors: ComplexArray

    def __call__(self, settings: Sequence[Histogram], references: Sequence[Histogram]) -> Row:
        values, stderr = self.asked * np.nan, np.full((*self.asked.shape, 2), np.nan)
        infidelity, coherence = (np.nan, np.nan), np.nan
        if (reference := self.references.of_counts(references)) is not None:
            found = measured_columns(
                self.scan.fringes(settings), reference, self.scan, self.program
            )
            rows = [self.scan.qubits.index(qubit) for qubit in self.used]
            found = replace(found, replicas=found.replicas[:, rows] / self.factors)
            values, stderr, coherence = found.values, found.stderr, found.coherence
            value, error = found.infidelity(self.asked)
            infidelity = max(value, 0.0), np.hypot(error, self.references.bias(reference))
        name, kind = self.name, "state" if self.name == "amplitudes" else "process"
        arrays = {
            f"{name}_re": values.real,
            f"{name}_im": values.imag,
            f"{name}_re_stderr": stderr[..., 0],
            f"{name}_im_stderr": stderr[..., 1],
            f"ideal_{name}_re": self.asked.real,
            f"ideal_{name}_im": self.asked.imag,
        }
        return {
            **{key: array[:, 0] if kind == "state" else array for key, array in arrays.items()},
            f"{kind}_infidelity": infidelity[0],
            f"{kind}_infidelity_stderr": infidelity[1],
            "coherence": coherence,
        }


def measured_columns(
    fringes: Fringes, reference: Reference, scan: Scan, program: Program
) -> Columns:
    """Those of the scan's starts, with a row for each of its qubits."""
    starts = [scan.qubits.index(start) for start in scan.starts]
    damped = scan.within(_damped(program, scan))
    found = estimate_columns(fringes, reference, starts, scan.within(program.unitary()), damped)
    expected = np.linalg.norm(damped[:, starts]) / np.sqrt(len(starts))
    if found.coherence < LEAST_COHERENCE * expected - 3 * np.sqrt(fringes.variance.mean()):
        warnings.warn(
            f"The fringes are {found.coherence:.0%} of the reference's, where T2 explains "
            f"{expected:.0%}. The phases describe only that coherent part. Look for slow frequency "
            "noise, or excitation left in couplers.",
            SesWarning,
            stacklevel=2,
        )
    return found


def _damped(program: Program, scan: Scan) -> ComplexArray:
    """Each qubit's coherence with the ground state decays at 1/T2, wherever it moves."""
    device = scan.setup.device
    rates = np.maximum(1 / device.column("t2"), 0.5 / device.column("t1"))
    if not (rates.any() and program.theta_total):
        return program.unitary()
    decay = np.diag(rates) * scan.played.schedule.duration / program.theta_total
    total = np.eye(program.qubits, dtype=complex)
    for step in program.steps:
        total = expm(-step.theta * (1j * step.K + decay)) @ total
    return total
