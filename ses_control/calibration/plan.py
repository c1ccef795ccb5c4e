"""The plan file: which routines run, on what, after which others, and what they must reach."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ses_control.calibration.registry import routine_class
from ses_control.calibration.routine import CHIP, Routine
from ses_control.core.errors import InputError, SesWarning
from ses_control.device import Device
from ses_control.files import units
from ses_control.files.bare_numbers import note_on
from ses_control.files.document import Document, Kind, Location
from ses_control.files.explain import suggestion
from ses_control.files.schema import Model


class Limit(Model):
    min: float | str | None = None
    max: float | str | None = None


class PlanEntry(Model):
    routine: str = Field(description="A built-in or installed routine, or file.py:Class.")
    name: str | None = Field(None, description="For `needs`; by default the routine's.")
    targets: list[str] | Literal["all"] = Field("all", description="Such as [q1, q3] or [c1_2].")
    needs: list[str] = Field([], description="Earlier entries; where they failed, this is skipped.")
    settings: dict[str, Any] = Field({}, description="The routine's own.")
    accept: dict[str, Limit] = Field({}, description="Limits on results, stderrs and goodness.")


class Plan(Model):
    format: Literal[1] = 1
    routines: list[PlanEntry] = Field(min_length=1, description="In the order in which they run.")


@dataclass(frozen=True)
class Task:
    """An entry of a plan, checked against a device."""

    name: str
    routine_name: str
    routine: Routine
    targets: tuple[str, ...]
    needs: tuple[str, ...]
    limits: Mapping[str, tuple[float, float]]


def load_plan(path: Path, device: Device) -> list[Task]:
    document = Document.read(path, Kind.PLAN)
    tasks: dict[str, Task] = {}
    for index, entry in enumerate(document.validate(Plan).routines):
        at: Location = ("routines", index)
        name = entry.name or entry.routine
        if name in tasks:
            raise document.error(at, f"{name} is in the plan twice. Give one its own `name`.")
        for need in entry.needs:
            if need not in tasks:
                earlier = ", ".join(tasks) or "none"
                raise document.error(
                    (*at, "needs"), f"{name} needs {need}, which is no earlier entry ({earlier})."
                )
        routine = _routine(document, at, entry, device)
        targets = _targets(document, at, entry, routine, device)
        limits = _limits(document, at, entry, routine)
        tasks[name] = Task(name, entry.routine, routine, targets, tuple(entry.needs), limits)
    return list(tasks.values())


def fingerprint(tasks: list[Task], *context: str) -> str:
    """Changes with what is measured, but not with comments or acceptance limits."""
    measured = [(t.name, t.routine_name, t.routine.model_dump_json(), t.targets) for t in tasks]
    return hashlib.sha256(repr((measured, context)).encode()).hexdigest()


def _routine(document: Document, at: Location, entry: PlanEntry, device: Device) -> Routine:
    try:
        kind = routine_class(entry.routine, document.path.parent)
    except InputError as error:
        raise document.error((*at, "routine"), str(error)) from None
    routine = document.validate(kind, (*at, "settings"))
    try:
        routine.check(device)
    except InputError as error:
        raise document.error((*at, "settings"), str(error)) from None
    return routine


def _targets(
    document: Document, at: Location, entry: PlanEntry, routine: Routine, device: Device
) -> tuple[str, ...]:
    known = {"qubits": [*device.qubits], "couplers": [*device.couplers], "chip": [CHIP]}[
        routine.scope
    ]
    if entry.targets == "all":
        return tuple(known)
    unknown = [target for target in entry.targets if target not in known]
    if unknown or not entry.targets:
        span = " to ".join(dict.fromkeys(known[:1] + known[-1:])) or "no part of this chip"
        found = unknown[0] if unknown else "an empty list"
        raise document.error((*at, "targets"), f"{entry.routine} takes {span}, not {found}.")
    return tuple(target for target in known if target in entry.targets)


def _limits(
    document: Document, at: Location, entry: PlanEntry, routine: Routine
) -> dict[str, tuple[float, float]]:
    limits = dict(routine.limits)
    unit_of = dict.fromkeys([*limits, "reduced_chi2"], "") | dict(routine.units)
    unit_of |= {f"{name}_stderr": unit for name, unit in routine.units.items()}
    for name, limit in entry.accept.items():
        where = (*at, "accept", name)
        if name not in unit_of:
            raise document.error(
                where, f"{entry.routine} gives no {name}. {suggestion(name, unit_of)}"
            )
        unit = next((each for each in units.UNITS if each.symbol == unit_of[name]), units.PLAIN)
        try:
            low, high = (
                default if given is None else units.read_quantity(given, unit)
                for given, default in zip(
                    (limit.min, limit.max), limits.get(name, (-math.inf, math.inf)), strict=True
                )
            )
        except InputError as error:
            raise document.error(where, str(error)) from None
        for given, number in ((limit.min, low), (limit.max, high)):
            if given is not None and (note := note_on(name, given, number, unit.symbol)):
                warnings.warn(f"{document.place(where)}: {note}", SesWarning, stacklevel=2)
        if low > high:
            raise document.error(where, f"The min of {name} is above its max. Swap them.")
        limits[name] = low, high
    return limits
