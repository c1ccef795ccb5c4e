"""Which targets of a routine have to be skipped, and why."""

from collections.abc import Iterable

from ses_control.calibration.applying import is_dead
from ses_control.calibration.outcome import RoutineOutcome
from ses_control.calibration.plan import Task
from ses_control.calibration.routine import CHIP
from ses_control.device import Device
from ses_control.values import graph


def reason_to_skip(
    task: Task, target: str, done: Iterable[RoutineOutcome], device: Device
) -> str | None:
    if target == CHIP:
        if not task.routine.finds_dead and not any(_works(c, device) for c in device.couplers):
            return "No coupler is left that works."
    else:
        for part in _rests_on(target):
            if is_dead(device, part) and not (part == target and task.routine.finds_dead):
                return f"{part} is dead."
    for earlier in (outcome for outcome in done if outcome.name in task.needs):
        for other, outcome in earlier.targets.items():
            if outcome.status != "ok" and _spoils(other, target, device):
                verb = "was skipped" if outcome.status == "skipped" else "failed"
                return f"{earlier.name} {verb}{'' if other == CHIP else f' on {other}'}."
    return None


def _rests_on(part: str) -> list[str]:
    return list(dict.fromkeys([*map(graph.qubit_name, graph.qubits_of(part)), part]))


def _works(part: str, device: Device) -> bool:
    return not any(is_dead(device, each) for each in _rests_on(part))


def _spoils(other: str, target: str, device: Device) -> bool:
    """Whether a part that could not be calibrated makes measuring the target unsound."""
    if other == CHIP:
        return True
    if not _works(other, device):
        return False  # the routines go around a dead part
    if target == CHIP:
        return True
    own, others = set(graph.qubits_of(target)), set(graph.qubits_of(other))
    # A coupler needs its qubits; a qubit needs its couplers to be off.
    return others <= own or own < others
