"""The checks that an experiment's matrices, its `use` and its chip are for the same qubits."""

import statistics
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.limits import MAX_QUBITS
from ses_control.experiment.ensembles import InitialSweep
from ses_control.experiment.initial import Density, Mixture
from ses_control.experiment.steps import AnyStep, KStep
from ses_control.files.location import LocatedError, Location

if TYPE_CHECKING:
    from ses_control.experiment.model import Experiment

_Matrix = tuple[Location, NDArray[Any], bool]


def matrix_size(experiment: "Experiment") -> int | None:
    return next((array.shape[-1] for _, array, _ in matrices(experiment)), None)


def check_sizes(experiment: "Experiment") -> None:
    """Within the experiment."""
    sizes = {at: array.shape[-1] for at, array, _ in matrices(experiment)}
    if experiment.qubits is not None:
        check_chip(experiment, experiment.qubits, "the key `qubits`")
    elif experiment.use is not None or not sizes:
        check_chip(experiment, None, "")
    else:
        # The size that most parts have is taken as meant, so that the odd one gets the blame.
        size = statistics.mode(sizes.values())
        at = next(at for at in sizes if sizes[at] == size)
        if not 2 <= size <= MAX_QUBITS:
            raise LocatedError(
                at, f"{at[-1]} is of size {size}. Give one for 2 to {MAX_QUBITS} qubits."
            )
        check_chip(experiment, size, _subject(at))


def check_chip(experiment: "Experiment", size: int | None, source: str) -> None:
    """Against a chip whose `size` is told by `source`, or any chip."""
    use = experiment.use
    if size and experiment.qubits not in (None, size):
        _refuse(("qubits",), experiment.qubits, source, size)
    for at, array, whole_chip in matrices(experiment):
        found = array.shape[-1]
        if use and not whole_chip:
            if found != len(use):
                _refuse(at, found, "`use`", len(use))
        elif size and found != size:
            is_part = found < size and found == matrix_size(experiment) and not whole_chip
            remedy = ", or say with `use` which qubits the matrices stand for" if is_part else ""
            _refuse(at, found, source, size, remedy)
    named = [*((("use", k), number) for k, number in enumerate(use or ())), *pulsed(experiment)]
    for at, number in named:
        if not 1 <= number <= (size or MAX_QUBITS):
            last = f" to {size}" if size else ""
            raise LocatedError(at, f"There is no qubit {number}. Give a number from 1{last}.")
        if use and number not in use:
            raise LocatedError(
                at, f"Qubit {number} is not among those used, {list(use)}. Give one of them."
            )


def _refuse(at: Location, found: int | None, source: str, size: int, remedy: str = "") -> None:
    raise LocatedError(
        at,
        f"{_subject(at)} is for {found} qubits, but {source} is for {size}. "
        f"Make them agree{remedy}.",
    )


def pulsed(experiment: "Experiment") -> Iterator[tuple[Location, int]]:
    if isinstance(initial := experiment.initial, int):
        yield ("initial",), initial
    elif isinstance(initial, Mixture):
        for number, member in enumerate(initial.mixture):
            yield ("initial", "mixture", number, "qubit"), member.qubit
    for number, sweep in enumerate(experiment.sweep):
        if isinstance(sweep, InitialSweep):
            yield from ((("sweep", number, "values"), qubit) for qubit in sweep.values or ())


def matrices(experiment: "Experiment") -> Iterator[_Matrix]:
    """Each with its place, and whether it is for the whole chip."""
    initial = experiment.initial
    if isinstance(initial, np.ndarray):
        yield ("initial",), initial, False
    elif isinstance(initial, Density):
        yield ("initial", "density"), initial.density, False
    elif isinstance(initial, Mixture):
        for number, member in enumerate(initial.mixture):
            yield from _of_steps(("initial", "mixture", number, "program"), member.program)
    yield from _of_steps(("program",), experiment.program)
    if experiment.observable is not None:
        yield ("observable",), experiment.observable, False


def _of_steps(at: Location, steps: tuple[AnyStep, ...]) -> Iterator[_Matrix]:
    for index, step in enumerate(steps):
        yield (*at, index, step.key), step.matrix, isinstance(step, KStep) and step.whole_chip


def _subject(at: Location) -> str:
    if len(at) > 2 and isinstance(index := at[-2], int):
        return f"{at[-1]} of step {index + 1}"
    return "The experiment" if at == ("qubits",) else str(at[-1])
