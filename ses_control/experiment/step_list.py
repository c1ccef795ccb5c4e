"""The list under `program`, in which the key that holds a step's matrix tells its kind."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag

from ses_control.experiment.steps import (
    GeneratorStep,
    HamiltonianStep,
    KStep,
    TimeDependentStep,
    UnitaryStep,
)
from ses_control.files.explain import unknown_key
from ses_control.files.location import LocatedError
from ses_control.files.units import quote
from ses_control.values.program import Program, Step

_KINDS = (KStep, GeneratorStep, UnitaryStep, HamiltonianStep, TimeDependentStep)
_BY_KEY = {kind.key: kind for kind in _KINDS[:-1]}


def _kind(entry: Any) -> str:
    if isinstance(entry, _KINDS):
        return type(entry).__name__
    if not isinstance(entry, dict):
        raise LocatedError(
            (), f"A step is {quote(entry)}. Write it as in {{K: MATRIX, t_qc: 3.45 ns}}."
        )
    keys = [key for key in entry if key in _BY_KEY]
    if len(keys) > 1:
        raise LocatedError(
            (keys[1],), f"One step has both {keys[0]} and {keys[1]}. Start each step with `- `."
        )
    if not keys:
        known = dict.fromkeys(field for kind in _KINDS for field in kind.model_fields)
        for key in entry.keys() - known:
            raise LocatedError((str(key),), unknown_key(key, known))
        raise LocatedError((), f"A step has no matrix. Give one of: {', '.join(_BY_KEY)}.")
    varies = keys == ["hamiltonian"] and ("times" in entry or callable(entry["hamiltonian"]))
    return (TimeDependentStep if varies else _BY_KEY[keys[0]]).__name__


def _with_known_kind(entry: Any) -> Any:
    if _kind(entry) == TimeDependentStep.__name__ and isinstance(entry, dict):
        return {"times": ()} | entry
    return entry


def _spread(program: Any) -> Any:
    """A `Program` or a `Step`, alone or in the list, as K steps."""
    parts = [program] if isinstance(program, Program | Step) else program
    if not isinstance(parts, list | tuple):
        return () if parts is None else parts
    steps = (step for part in parts for step in (part.steps if type(part) is Program else [part]))
    return [KStep.of(step) if isinstance(step, Step) else step for step in steps]


_TaggedStep = Annotated[
    Annotated[KStep, Tag("KStep")]
    | Annotated[GeneratorStep, Tag("GeneratorStep")]
    | Annotated[UnitaryStep, Tag("UnitaryStep")]
    | Annotated[HamiltonianStep, Tag("HamiltonianStep")]
    | Annotated[TimeDependentStep, Tag("TimeDependentStep")],
    Discriminator(_kind),
    BeforeValidator(_with_known_kind),
]
Steps = Annotated[tuple[_TaggedStep, ...], BeforeValidator(_spread)]
