"""The figures that are stored for each point of a run, by the name of their parameter."""

from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import IntArray
from ses_control.storage.record import Record

QUBIT, ELEMENT, LEVEL = ("qubit",), ("row", "column"), ("level",)
DIMENSIONS = {"qubit": "Qubit", "row": "Final qubit", "column": "Initial qubit", "level": "Level"}


class Column(NamedTuple):
    label: str
    dimensions: tuple[str, ...] = ()
    unit: str = ""


IDEAL = {"ideal": Column("Ideal occupation", QUBIT)}


def columns_of(record: Record) -> dict[str, Column]:
    """Those that are written with a point's last shot."""
    columns = {
        "occupation": Column("Occupation", QUBIT),
        "occupation_low": Column("Occupation, lower end of the 95% interval", QUBIT),
        "occupation_high": Column("Occupation, upper end of the 95% interval", QUBIT),
        "raw": Column("Occupation, raw", QUBIT),
        "post_selected": Column("Occupation, post-selected", QUBIT),
        "lost": Column("Share of shots that lost the excitation"),
    }
    if record.eigenvalues is not None:
        columns |= _with_stderr("expectation", Column("Expectation"))
    match record.experiment.measure:
        case "amplitudes":
            return columns | _of_columns("amplitudes", QUBIT, "state")
        case "unitary":
            return columns | _of_columns("unitary", ELEMENT, "process")
        case "spectrum":
            return columns | _of_levels(record.level_column)
    return columns


def coordinates(record: Record, dimension: str) -> IntArray:
    """Qubits go by the chip's own numbers, and levels count from 1."""
    return np.arange(1, record.qubits + 1) if dimension == "level" else np.add(record.used, 1)


def _of_columns(name: str, dimensions: tuple[str, ...], kind: str) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for suffix, part in (("re", "real part"), ("im", "imaginary part")):
        columns |= _with_stderr(f"{name}_{suffix}", Column(f"{name.title()}, {part}", dimensions))
        columns[f"ideal_{name}_{suffix}"] = Column(f"Ideal {name}, {part}", dimensions)
    columns |= _with_stderr(f"{kind}_infidelity", Column(f"{kind.title()} infidelity"))
    return columns | {"coherence": Column("Size of the fringes, against the reference")}


def _of_levels(name: str) -> dict[str, Column]:
    label, unit = ("Eigenphase", "rad") if name == "eigenphase" else ("Eigenvalue", "Hz")
    return _with_stderr(name, Column(label, LEVEL, unit)) | {
        f"ideal_{name}": Column(f"Ideal {label.lower()}", LEVEL, unit),
        "level_group": Column("Equal for levels that are not told apart", LEVEL),
        "common_shift": Column("Shift of all levels alike, which was taken out", (), unit),
        "misfit": Column("Reduced chi-square of the levels' fit"),
    }


def _with_stderr(name: str, column: Column) -> dict[str, Column]:
    return {
        name: column,
        f"{name}_stderr": column._replace(label=f"{column.label}, standard error"),
    }
