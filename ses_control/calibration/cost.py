"""What a plan will cost in shots and lab time, before its first shot."""

from collections.abc import Sequence
from typing import NamedTuple

from ses_control.calibration.plan import Task
from ses_control.core.durations import show_duration
from ses_control.core.errors import InputError
from ses_control.setup import Setup


class Cost(NamedTuple):
    """`shots` is `None` for a routine that cannot tell until earlier ones have run."""

    name: str
    shots: int | None
    lab_time: float


def plan_costs(tasks: Sequence[Task], setup: Setup) -> list[Cost]:
    """If nothing has to widen its range. The time is that of readout and reset, without uploads."""
    period, costs = setup.timing.readout + setup.timing.reset, []
    for task in tasks:
        try:
            shots = task.routine.planned_shots(setup, task.targets)
        except InputError:
            shots = None
        costs.append(Cost(task.name, shots, (shots or 0) * period))
    return costs


def cost_table(costs: Sequence[Cost]) -> str:
    total = Cost("in all", sum(c.shots or 0 for c in costs), sum(c.lab_time for c in costs))
    width = max(len(cost.name) for cost in (*costs, total))
    lines = [f"{'':{width}}  {'shots':>11}  {'lab time':>10}"]
    for name, shots, lab_time in (*costs, total):
        figures = ("not known", "") if shots is None else (f"{shots:,}", show_duration(lab_time))
        lines.append(f"{name:{width}}  {figures[0]:>11}  {figures[1]:>10}".rstrip())
    return "\n".join(lines)
