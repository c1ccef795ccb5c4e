"""The HTML report of a run."""

from pathlib import Path
from typing import Any

from ses_control.core.errors import InputError
from ses_control.core.notes import Notes
from ses_control.drawing.page import render
from ses_control.experiment.labels import point_label
from ses_control.files.output import output_format
from ses_control.files.units import show
from ses_control.report import summary, tables
from ses_control.report.result_plots import plot_expectation, plot_histogram, plot_result
from ses_control.sequencer import sequence
from ses_control.storage.run_data import RunData

MOST_POINTS = 500
MOST_QUBITS = 32
MOST_COMPONENTS = 3


def write_report(result: RunData, path: Path) -> None:
    output_format(path, ".html", ".htm")
    record = result.record
    page = render(
        "run.html",
        title=summary.title(result),
        result=result,
        facts=_facts(result),
        measured=_measured(result) if summary.has_figures(result) else None,
        histogram=plot_histogram(result) if result.shots else None,
        forecast=tables.of_forecast(result),
        point=point_label(result.axes, record.longest_point) if result.axes else None,
        components=_components(result),
        component_count=len(record.weights),
    )
    path.write_text(page, encoding="utf-8")


def _facts(result: RunData) -> list[tuple[str, str]]:
    setup, tags = result.setup, result.record.tags
    facts = [
        ("Started", f"{result.time:%Y-%m-%d %H:%M:%S %z}"),
        ("Shots", summary.shots(result)),
        ("Setup", tags["ses_setup_file"] or "not from a file"),
        ("Backend", f"{setup.backend}, at {show(setup.sample_rate, 'S/s')}"),
        ("Chip", f"{setup.device.size} qubits, g_max = {show(setup.device.g_max, 'Hz')}"),
        ("Calibration", f"version {setup.calibration}" if setup.calibration else "as in the setup"),
        ("Seed", str(result.seed)),
        ("Made with", f"ses-control {tags['ses_version']}"),
    ]
    if result.forecast is not None:
        facts.append(("Lab time", tables.lab_time(result.forecast)))
    return facts


def _measured(result: RunData) -> dict[str, Any]:
    swept = bool(result.axes)
    return {
        "figure": plot_result(result),
        "expectation": plot_expectation(result) if swept and result.expectation else None,
        "figures": tables.figures(result),
        "table": tables.sweep(result, MOST_POINTS, MOST_QUBITS)
        if swept
        else tables.occupations(result),
    }


def _components(result: RunData) -> list[dict[str, Any]]:
    setup, shown = result.setup, []
    for part in result.record.components[:MOST_COMPONENTS]:
        try:
            with Notes().collected():  # the run has stored its own
                waveforms, refusal = sequence(part.program, setup, part.start).plot(), None
        except InputError as error:  # a later release may refuse what an earlier one played
            waveforms, refusal = None, str(error)
        shown.append(
            {
                "weight": part.weight,
                "qubit": part.start + 1,
                "theta": part.program.theta_total,
                "t_qc": show(part.program.t_qc(setup.device.g_max), "s", 3),
                "matrices": part.program.plot(setup.device.g_max),
                "waveforms": waveforms,
                "refusal": refusal,
            }
        )
    return shown
