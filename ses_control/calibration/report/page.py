"""The page that ends a calibration."""

from typing import Any

from ses_control.calibration.history import differences
from ses_control.calibration.journal import Journal
from ses_control.calibration.report.chip_figures import crosstalk_figure, graph_figure
from ses_control.calibration.report.tables import is_tabulated, part_tables, target_table
from ses_control.calibration.report.verdict import line_errors, verdict
from ses_control.core.durations import show_duration
from ses_control.device import Device
from ses_control.device.parameters import show_value
from ses_control.drawing.page import embedded, render
from ses_control.setup import Setup

MOST_LISTED = 4


def calibration_page(journal: Journal, before: Device, after: Setup) -> str:
    device, routines = after.device, journal.done
    every = [(r.name, part, outcome) for r in routines for part, outcome in r.targets.items()]
    stderrs = {
        key if "." in key else f"{part}.{key}": estimate.stderr
        for _, part, outcome in every
        if outcome.status == "ok"
        for key, estimate in outcome.results.items()
    }
    troubled = {part for _, part, outcome in every if outcome.status == "failed"}
    troubled |= {name for name, part in (device.qubits | device.couplers).items() if part.dead}
    changed, errors = differences(before, device), line_errors(every)
    return render(
        "calibration.html",
        title=f"Calibration of {after.path.name if after.path else 'a setup'}",
        verdict=verdict(routines, device),
        version_number=after.calibration,
        simulated=after.calibrated_offline,
        routines=[
            (routine, figure, [target_table(routine), *part_tables(routine)])
            for routine, figure in zip(routines, journal.figures, strict=True)
        ],
        shots=sum(routine.shots for routine in routines),
        lab_time=sum(routine.lab_time for routine in routines),
        duration=show_duration,
        graph=embedded(graph_figure(device, errors, troubled)),
        has_errors=bool(errors),
        curves=journal.curves,
        crosstalk=embedded(crosstalk_figure(device))
        if any(key.startswith(("crosstalk", "pulse_crosstalk")) for key in changed)
        else None,
        changes=[
            _change(key, *pair, stderrs.get(key))
            for key, pair in changed.items()
            if is_tabulated(key)
        ],
    )


def _change(key: str, before: Any, after: Any, stderr: float | None) -> tuple[str, ...]:
    spread = "" if stderr is None else show_value(key, stderr, digits=2)
    return key, _brief(key, before), _brief(key, after), spread


def _brief(key: str, value: Any) -> str:
    is_long = isinstance(value, list | tuple) and len(value) > MOST_LISTED
    return f"{len(value)} numbers" if is_long else show_value(key, value)
