"""An experiment's sweeps together: their axes, and the steps at each of their points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

from pydantic import BeforeValidator, Discriminator, Tag

from ses_control.core.limits import MAX_SWEEP_POINTS
from ses_control.experiment.ensembles import DisorderSweep, InitialSweep, MatrixSweep
from ses_control.experiment.sizes import matrix_size
from ses_control.experiment.steps import AnyStep
from ses_control.experiment.sweep import Axis, DurationSweep, Sweep
from ses_control.files.explain import suggestion
from ses_control.files.location import LocatedError, Location
from ses_control.files.units import quote

if TYPE_CHECKING:
    from ses_control.experiment.model import Experiment

AnySweep = DurationSweep | Sweep | InitialSweep | DisorderSweep | MatrixSweep
_BY_VARY = {
    vary: kind
    for kind in reversed(get_args(AnySweep))
    for vary in get_args(kind.model_fields["vary"].annotation)
}
# An element is set in the swept matrix, an amplitude scales both, and disorder keeps its width.
_ORDER = {"matrix": -1, "amplitude": 1, "disorder": 2}


class Swept(NamedTuple):
    """Where a point lies along the sweep of this `number`."""

    number: int
    axis: Axis
    position: int


def axes_of(
    sweeps: Sequence[AnySweep], program: Sequence[AnyStep], used: Sequence[int]
) -> tuple[Axis, ...]:
    axes = [
        sweep.axis(used) if isinstance(sweep, InitialSweep) else sweep.axis(program[sweep.index])
        for sweep in sweeps
    ]
    if len({axis.name for axis in axes}) == len(axes):
        return tuple(axes)
    return tuple(
        replace(axis, name=f"{axis.name}_step{getattr(sweep, 'step', 1)}")
        for axis, sweep in zip(axes, sweeps, strict=True)
    )


def point_of(
    sweeps: Sequence[AnySweep],
    program: Sequence[AnyStep],
    axes: Sequence[Axis],
    indices: Sequence[int],
) -> tuple[dict[str, Any], dict[Location, list[Swept]]]:
    """The experiment's new keys; and the sweeps that vary each step."""
    changes: dict[str, Any] = {}
    steps = list(program)
    swept: dict[Location, list[Swept]] = {}
    for number in sorted(range(len(axes)), key=lambda n: _ORDER.get(sweeps[n].vary, 0)):
        sweep, axis, index = sweeps[number], axes[number], indices[number]
        if isinstance(sweep, InitialSweep):
            changes["initial"] = int(axis.values[index])
            continue
        steps[sweep.index] = sweep.applied(steps[sweep.index], float(axis.values[index]))
        swept.setdefault(("program", sweep.index), []).append(Swept(number, axis, index))
    return changes | {"program": tuple(steps)}, swept


def check_sweeps(experiment: "Experiment") -> None:
    sweeps = experiment.sweep
    if len(sweeps) > 2:
        raise LocatedError(("sweep", 2), f"There are {len(sweeps)} sweeps. Keep 1 or 2.")
    for number, sweep in enumerate(sweeps):
        try:
            if isinstance(sweep, InitialSweep):
                sweep.check_against(experiment.initial, experiment.size or matrix_size(experiment))
            else:
                sweep.check_against(experiment.program)
        except LocatedError as error:
            raise LocatedError(("sweep", number, *error.at), error.message) from None
    if len(sweeps) == 2 and sweeps[0].target() == sweeps[1].target():
        raise LocatedError(("sweep", 1), "Both sweeps set the same thing. Keep one.")
    if (points := math.prod(len(axis.values) for axis in experiment.axes)) > MAX_SWEEP_POINTS:
        raise LocatedError(
            ("sweep",),
            f"The sweep has {points:,} points; the limit is {MAX_SWEEP_POINTS:,}. Use fewer.",
        )


def _kind(sweep: Any) -> str:
    vary = sweep.get("vary") if isinstance(sweep, dict) else getattr(sweep, "vary", None)
    if vary is not None and str(vary) not in _BY_VARY:
        raise LocatedError(
            ("vary",), f"vary: {quote(vary)} is not known. {suggestion(vary, _BY_VARY)}"
        )
    return str(_BY_VARY.get(str(vary), Sweep).__name__)


def _with_known_kind(sweep: Any) -> Any:
    """Pydantic gives no place to an error that is raised while it tells the kind."""
    _kind(sweep)
    return sweep


def _listed(sweeps: Any) -> Any:
    return () if sweeps is None else [sweeps] if isinstance(sweeps, dict) else sweeps


_TaggedSweep = Annotated[
    Annotated[DurationSweep, Tag("DurationSweep")]
    | Annotated[Sweep, Tag("Sweep")]
    | Annotated[InitialSweep, Tag("InitialSweep")]
    | Annotated[DisorderSweep, Tag("DisorderSweep")]
    | Annotated[MatrixSweep, Tag("MatrixSweep")],
    Discriminator(_kind),
    BeforeValidator(_with_known_kind),
]
Sweeps = Annotated[tuple[_TaggedSweep, ...], BeforeValidator(_listed)]
