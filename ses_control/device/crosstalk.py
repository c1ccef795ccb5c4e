"""The Device's square matrices, whose entries have flat keys such as `crosstalk.q1.c1_2`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.files.headings import Qubits, lines_named
from ses_control.files.location import LocatedError

if TYPE_CHECKING:
    from ses_control.device.parameters import Device

MATRICES = ("crosstalk", "pulse_crosstalk", "readout_crosstalk")


def index_of(device: "Device", name: str) -> Mapping[str, int]:
    """The row and column of each part."""
    if name == "readout_crosstalk":
        return {qubit: place for place, qubit in enumerate(device.qubits)}
    return device.graph.line_index


def inverted(matrix: FloatArray, name: str) -> FloatArray:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{name} is singular, so no volts set each part on its own. Look for rows that repeat."
        ) from None


def written_out(given: Mapping[str, FloatArray | None], name: str, size: int) -> FloatArray:
    """The matrix of that name among those `given`, or what it means to have none."""
    if (matrix := given[name]) is not None:
        return matrix
    if name == "pulse_crosstalk":
        return written_out(given, "crosstalk", size)
    return np.eye(size) if name == "crosstalk" else np.zeros((size, size))


def check_matrices(device: "Device") -> None:
    for name in MATRICES:
        if (matrix := getattr(device, name)) is None:
            continue
        size, parts = len(index_of(device, name)), "qubits" if "readout" in name else "flux lines"
        if matrix.shape != (size, size):
            raise LocatedError(
                (name,),
                f"{name} has shape {matrix.shape}, but needs a row and a column for each of the "
                f"{size} {parts}.",
            )
        if fault := _fault(name, matrix):
            raise LocatedError((name,), f"{name} {fault}")


def check_labels(device: "Device", labels: Mapping[str, Sequence[Sequence[Qubits]]]) -> None:
    """A file that was measured on other couplers has the right size, and would pass by position."""
    for name in sorted(labels.keys() & MATRICES):
        parts = list(index_of(device, name))
        for lines in labels[name]:
            for found, own, part in zip(lines, lines_named(parts) or (), parts, strict=True):
                if found != own:
                    label = "qc"[len(found) - 1] + "_".join(map(str, found))
                    raise LocatedError(
                        (name,),
                        f"{name} has the label {label} where this device has {part}. Give it a "
                        "row and a column for each of the device's own lines.",
                    )


def _fault(name: str, matrix: FloatArray) -> str | None:
    diagonal = np.diag(matrix)
    if name == "crosstalk" and not np.allclose(diagonal, 1, rtol=0, atol=1e-12):
        return "needs ones on its diagonal. Divide each row by it."
    if name == "pulse_crosstalk" and not ((diagonal > 0.2) & (diagonal < 5)).all():
        return "needs about 1 on its diagonal: it holds each line's own gain for pulses too."
    if name == "readout_crosstalk":
        if diagonal.any():
            return (
                "needs zeros on its diagonal: a qubit's own errors are p1_given_0 and p0_given_1."
            )
        if np.abs(matrix).max() >= 0.5:
            return (
                "holds changes of a chance, each between −0.5 and 0.5. Give shares, not per cent."
            )
    return None
