"""A Result as text for a terminal, and as a JSON document."""

from typing import Any

import numpy as np

from ses_control.report import tables
from ses_control.report.tables import Table
from ses_control.storage.run_data import RunData

MOST_POINTS = 50
MOST_QUBITS = 16


def as_text(result: RunData) -> str:
    blocks = [f"{title(result)}: {shots(result)}, seed {result.seed}\nStored in {result.folder}"]
    if has_figures(result):
        if result.axes:
            blocks.append(aligned(tables.sweep(result, MOST_POINTS, MOST_QUBITS)))
        else:
            blocks.append(aligned(tables.occupations(result)))
        blocks.append("\n".join(f"{name}: {value}" for name, value in tables.figures(result)))
    if (forecast := result.forecast) is not None:
        blocks += map(aligned, tables.of_forecast(result))
        blocks.append(f"Lab time: {tables.lab_time(forecast)}")
    return "\n\n".join(blocks)


def as_json(result: RunData) -> dict[str, Any]:
    """Its arrays are still NumPy's."""
    document = {
        "run_id": result.run_id,
        "name": result.name,
        "data": result.folder,
        "complete": result.complete,
        "dry_run": result.record.dry_run,
        "simulated": result.record.simulated,
        "seed": result.seed,
        "calibration": result.record.tags["ses_calibration"],
        "shots": result.shots,
        "axes": [{"name": a.name, "unit": a.unit, "values": a.values} for a in result.axes],
        "occupations": result.occupations,
        "intervals": result.intervals,
        "lost": result.lost,
        "ideal": result.ideal,
        "raw": result.raw,
        "post_selected": result.post_selected,
        "histogram": result.histogram,
        "warnings": result.notes,
    }
    if result.expectation is not None:
        document["expectation"] = result.expectation._asdict()
    return document | (result.forecast or {})


def title(result: RunData) -> str:
    record = result.record
    kind = "Dry run" if record.dry_run else "Simulated run" if record.simulated else "Run"
    return f"{kind} {result.run_id}, {result.name}"


def shots(result: RunData) -> str:
    if not result.complete:
        return f"INCOMPLETE, {result.shots:,} of {result.record.tags['ses_shots']:,} shots"
    points = f" at each of {result.point_shots.size:,} points" if result.axes else ""
    return f"{result.experiment.shots:,} shots{points}"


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
