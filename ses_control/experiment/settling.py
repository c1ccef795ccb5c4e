"""What only the number of qubits can tell: a bitstring from a number, a header from an entry."""

import statistics
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ses_control.core.arrays import frozen
from ses_control.core.errors import SesWarning
from ses_control.experiment.ensembles import InitialSweep
from ses_control.experiment.initial import Mixture
from ses_control.experiment.qubit_names import Bits, qubit_meant
from ses_control.experiment.sizes import matrices, matrix_size, pulsed
from ses_control.experiment.sweeps import AnySweep
from ses_control.files.location import LocatedError, Location
from ses_control.files.numbering import Doubt

if TYPE_CHECKING:
    from ses_control.experiment.model import Experiment

_Meant = Callable[[Location, int], int]


def sure_size(experiment: "Experiment") -> int | None:
    """That of most of the matrices that are in no doubt."""
    sizes = [
        array.shape[-1] for _, array, _ in matrices(experiment) if not _doubt(experiment, array)
    ]
    return statistics.mode(sizes) if sizes else None


def open_doubt(experiment: "Experiment") -> LocatedError | None:
    for at, array, _ in matrices(experiment):
        if doubt := _doubt(experiment, array):
            return LocatedError(at, doubt.complaint)
    return None


def settled(experiment: "Experiment", chip: int | None = None) -> dict[str, Any]:
    """The keys whose values change once the size is known, from the file or else as `chip`."""
    use, changes = experiment.use, dict[str, Any]()
    size = experiment.qubits or (None if use else sure_size(experiment)) or chip
    if size is None and (size := _size_by_bitstring(experiment)):
        changes["qubits"] = size
    used = use or range(1, (size or matrix_size(experiment) or 0) + 1)
    if not used:
        return changes
    meant = partial(qubit_meant, used=used, chip=size)
    sweeps = (_sweep(("sweep", k), sweep, meant) for k, sweep in enumerate(experiment.sweep))
    return changes | {"initial": _initial(experiment, len(used), meant), "sweep": tuple(sweeps)}


def warn_of_numbers_like_bits(experiment: "Experiment") -> None:
    """With `use: [4, 10]`, 10 is the chip's own number, though as a bitstring it would be q4."""
    use = experiment.use or ()
    for _, start in pulsed(experiment):
        if start in use[1:] and str(start) == "1".ljust(len(use), "0") and type(start) is int:
            warnings.warn(
                f"The start {start} is read as qubit {start}, and not as the bitstring of "
                f"q{use[0]}. Write q{start} or '|{start}>' to say which.",
                SesWarning,
                stacklevel=2,
            )


def _size_by_bitstring(experiment: "Experiment") -> int | None:
    """With `use`, only one that is too long for those qubits stands for the whole chip."""
    use = experiment.use
    for _, start in pulsed(experiment):
        if isinstance(start, Bits) and start.is_sure:
            length = len(start.digits)
            return length if not use or len(use) < length >= max(use) else None
    return None


def _initial(experiment: "Experiment", count: int, meant: _Meant) -> Any:
    initial = experiment.initial
    if isinstance(initial, int):
        return meant(("initial",), initial)
    if isinstance(initial, Mixture):
        members = (
            each.model_copy(update={"qubit": meant(("initial", "mixture", k, "qubit"), each.qubit)})
            for k, each in enumerate(initial.mixture)
        )
        return initial.model_copy(update={"mixture": tuple(members)})
    doubt = _doubt(experiment, initial)
    if (
        isinstance(initial, np.ndarray)
        and doubt
        and doubt.entry is not None
        and len(initial) < count
    ):
        return frozen([doubt.entry, *initial], complex)
    return initial


def _sweep(at: Location, sweep: AnySweep, meant: _Meant) -> AnySweep:
    if not isinstance(sweep, InitialSweep) or not sweep.values:
        return sweep
    values = (meant((*at, "values", k), start) for k, start in enumerate(sweep.values))
    return sweep.model_copy(update={"values": tuple(values)})


def _doubt(experiment: "Experiment", array: Any) -> Doubt | None:
    return next((doubt for each, doubt in experiment._origin.doubts if each is array), None)
