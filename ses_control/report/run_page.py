"""The report of a run: an HTML page, or its main figure alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ses_control.core.errors import InputError
from ses_control.core.notes import Notes
from ses_control.drawing.page import render
from ses_control.drawing.saving import FORMATS, dated, origin, save_figure
from ses_control.experiment.labels import point_label
from ses_control.files.output import output_format, write_whole
from ses_control.files.units import show
from ses_control.report import phase_tables, summary, tables
from ses_control.report.chip_plots import has_layout, plot_snapshots
from ses_control.report.occupation_plots import draw_occupations
from ses_control.report.phase_plots import draw_tuning
from ses_control.report.plot_parts import plotted
from ses_control.report.result_plots import draw_expectation, plot_histogram, plot_main, plot_result
from ses_control.report.table import Table
from ses_control.storage.run_data import RunData

MOST_POINTS = 500
MOST_QUBITS = 32
MOST_COMPONENTS = 3


class Section(NamedTuple):
    title: str
    figures: list[tuple[str, str]]
    plots: dict[str, Figure]
    tables: list[Table]


def write_report(result: RunData, path: Path) -> None:
    is_figure = output_format(path, ".html", ".htm", *FORMATS) in FORMATS
    (_write_figure if is_figure else _write_page)(result, path)


def _write_figure(result: RunData, path: Path) -> None:
    if (figure := plot_main(result)) is None:
        raise InputError(f"Run {result.run_id} has no finished point, so there is nothing to draw.")
    facts = [dated(result.time), origin(result.record.simulated), summary.shots(result)]
    if summary.has_figures(result) and result.experiment.measure != "spectrum":
        facts.append(" ".join(summary.infidelity(result)).lower())
    if version := result.setup.calibration:
        facts.append(f"calibration version {version}")
    save_figure(figure, path, summary.title(result), *facts)


def _write_page(result: RunData, path: Path) -> None:
    record = result.record
    page = render(
        "run.html",
        title=summary.title(result),
        result=result,
        facts=_facts(result),
        sections=list(_sections(result)),
        histogram=plot_histogram(result) if result.histogram else None,
        forecast=tables.of_forecast(result),
        point=point_label(result.axes, record.longest_point) if result.axes else None,
        components=_components(result),
        component_count=len(record.weights),
    )
    write_whole(path, page)


def _facts(result: RunData) -> list[tuple[str, str]]:
    setup, tags = result.setup, result.record.tags
    graph = setup.device.graph
    shape = graph.name or f"{len(graph.pairs)} couplers"
    facts = [
        ("Started", f"{result.time:%Y-%m-%d %H:%M:%S %z}"),
        ("Shots", summary.shots(result)),
        ("Setup", tags["ses_setup_file"] or "not from a file"),
        ("Backend", f"{setup.backend}, at {show(setup.sample_rate, 'S/s')}"),
        ("Chip", f"{graph.size} qubits ({shape}), g_max = {show(setup.device.g_max, 'Hz')}"),
        ("Calibration", f"version {setup.calibration}" if setup.calibration else "as in the setup"),
        ("Seed", str(result.seed)),
        ("Made with", f"ses-control {tags['ses_version']}"),
    ]
    if result.experiment.use:
        facts.append(("Used", ", ".join(result.record.qubit_names)))
    if source := tags.get("ses_tuned_by"):
        facts.append(("Waveforms", f"as tuned by run {source}"))
    if result.forecast is not None:
        facts.append(("Lab time", tables.lab_time(result.forecast)))
    return facts


def _sections(result: RunData) -> Iterator[Section]:
    if result.tuning:
        plots = {"Tuning": plotted(result, draw_tuning)}
        yield Section("Tuning", [], plots, [phase_tables.tuning(result)])
    if not summary.has_figures(result):
        return
    sizes, measure = (MOST_POINTS, MOST_QUBITS), result.experiment.measure
    means = tables.over_disorder(result, *sizes)
    if measure != "occupations":
        shown = [phase_tables.of_measure(result, *sizes)]
        title, figures = phase_tables.TITLES[measure], phase_tables.figures(result)
        yield Section(title, figures, {title: plot_result(result)}, shown)
    plots = {"Occupations": plotted(result, draw_occupations)}
    if result.axes and has_layout(result):
        plots["Occupations on the chip"] = plot_snapshots(result)
    if result.axes and result.expectation:
        plots["Expectation of the observable"] = plotted(result, draw_expectation)
    shown = [*means, tables.occupations(result, *sizes)]
    yield Section("Occupations", tables.figures(result), plots, shown)


def _components(result: RunData) -> list[dict[str, Any]]:
    setup, shown = result.setup, []
    for number, part in enumerate(result.record.components[:MOST_COMPONENTS], start=1):
        try:
            with Notes().collected():  # the run has stored its own
                waveforms, refusal = result.waveforms(number).plot(), None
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
