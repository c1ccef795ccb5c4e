"""Which targets of a routine have to be skipped, and why."""

from collections.abc import Iterable

from ses_control.calibration.outcome import RoutineOutcome
from ses_control.calibration.plan import Task
from ses_control.calibration.routine import CHIP
from ses_control.device import Device
from ses_control.values import graph


def reason_to_skip(
    task: Task, target: str, done: Iterable[RoutineOutcome], device: Device
) -> str | None:
    if target == CHIP:
        if not device.usable[device.size :].any():
            return "No coupler is left that works."
    else:
        parts = dict.fromkeys([*map(graph.qubit_name, graph.qubits_of(target)), target])
        for part in parts:
            if device.lines[part].dead and not (part == target and task.routine.finds_dead):
                return f"{part} is dead."
    for earlier in (outcome for outcome in done if outcome.name in task.needs):
        for other, outcome in earlier.targets.items():
            if outcome.status != "ok" and _spoils(other, target, device):
                verb = "was skipped" if outcome.status == "skipped" else "failed"
                return f"{earlier.name} {verb}{'' if other == CHIP else f' on {other}'}."
    return None


def _spoils(other: str, target: str, device: Device) -> bool:
    """Whether a part that could not be calibrated makes measuring the target unsound."""
    if other == CHIP:
        return True
    if not device.usable[device.graph.line_index[other]]:
        return False  # the routines go around a dead part
    if target == CHIP:
        return True
    own, others = set(graph.qubits_of(target)), set(graph.qubits_of(other))
    # A coupler needs its qubits; a qubit needs its couplers to be off.
    return others <= own or own < others
