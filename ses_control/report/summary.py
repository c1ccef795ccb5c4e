"""A Result as text for a terminal."""

import numpy as np

from ses_control.core.text import visible
from ses_control.report import phase_tables, tables
from ses_control.report.table import Table
from ses_control.storage.run_data import RunData

MOST_POINTS = 50
MOST_QUBITS = 16


def as_text(result: RunData) -> str:
    folder = visible(str(result.folder))
    blocks = [f"{title(result)}: {shots(result)}, seed {result.seed}\nStored in {folder}"]
    if result.tuning:
        blocks.append(aligned(phase_tables.tuning(result)))
    if has_figures(result):
        sizes, figures = (MOST_POINTS, MOST_QUBITS), tables.figures(result)
        shown = tables.over_disorder(result, *sizes)
        if result.experiment.measure != "occupations":
            shown.append(phase_tables.of_measure(result, *sizes))
            figures += phase_tables.figures(result)
        blocks += map(aligned, shown or [tables.occupations(result, *sizes)])
        blocks.append("\n".join(f"{name}: {value}" for name, value in figures))
    if (forecast := result.forecast) is not None:
        blocks += map(aligned, tables.of_forecast(result))
        blocks.append(f"Lab time: {tables.lab_time(forecast)}")
    return "\n\n".join(blocks)


def title(result: RunData) -> str:
    record = result.record
    kind = "Dry run" if record.dry_run else "Simulated run" if record.simulated else "Run"
    return f"{kind} {result.run_id}, {visible(result.name)}"


def shots(result: RunData) -> str:
    if not result.complete:
        state = result.status if result.running else "INCOMPLETE"
        return f"{state}, {result.shots:,} of {result.record.tags['ses_shots']:,} shots"
    points = f" at each of {result.point_shots.size:,} points" if result.axes else ""
    each = f"{result.experiment.shots:,} shots"
    if result.experiment.measure == "occupations":
        return each + points
    return f"{each} for each setting{points}, {result.shots:,} in all"


def infidelity(result: RunData) -> tuple[str, str]:
    """The one that says most of this run, with its name. It needs `has_figures`."""
    lines = tables.figures(result)
    if result.experiment.measure != "occupations":
        lines = phase_tables.figures(result) + lines
    return next(line for line in lines if line[0].endswith("infidelity"))


def has_figures(result: RunData) -> bool:
    return not np.isnan(result.lost).all()


def aligned(table: Table) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, table.align, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    return "\n".join([table.title, *lines] if table.title else lines)
