"""A Result as tables of text, which the terminal and the HTML page both show."""

from collections import defaultdict
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ses_control.core.fidelity import classical_infidelity
from ses_control.experiment.labels import point_label, readable
from ses_control.files.units import show
from ses_control.storage.run_data import RunData
from ses_control.values import graph

SOURCES = {
    "sampling": ("sampling", "whole samples and DAC steps"),
    "lines": ("lines", "delay, bandwidth and tails, after compensation"),
    "decoherence": ("decoherence", "T1 and T2 during the program"),
    "readout": ("readout", "what assignment errors add to the noise"),
    "shot_noise": ("shot noise", "the finite number of shots"),
    "three_level": ("three levels", "counter-rotating terms and the third level"),
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    align: str
    """`<` or `>` for each column."""


def occupations(result: RunData) -> Table:
    """Of a run without a sweep."""
    columns = (result.occupations, *result.intervals.T, result.ideal)
    rows = [
        [graph.qubit_name(qubit), f"{found:.4f}", f"{low:.4f} to {high:.4f}"]
        + [f"{value:.4f}" for value in others]
        for qubit, (found, low, high, *others) in enumerate(
            zip(*columns, result.raw, result.post_selected, strict=True)
        )
    ]
    header = ["qubit", "occupation", "95% interval", "ideal", "raw", "post-selected"]
    return Table("", header, rows, "<>>>>>")


def sweep(result: RunData, most_rows: int, most_qubits: int) -> Table:
    headings, values = zip(*map(readable, result.axes), strict=True)
    shown = min(most_qubits, result.record.qubits)
    measured = np.argwhere(~np.isnan(result.lost))
    header = [*headings, *map(graph.qubit_name, range(shown)), "lost"]
    header += ["expectation", "stderr"] * (result.expectation is not None)
    rows = []
    for index in map(tuple, islice(measured, most_rows)):
        figures = [*result.occupations[index][:shown], result.lost[index]]
        row = [f"{axis[i]:.6g}" for axis, i in zip(values, index, strict=True)]
        row += [f"{figure:.4f}" for figure in figures]
        rows.append(row + [f"{figure[index]:.5g}" for figure in result.expectation or ()])
    parts = [f"{len(rows):,} of {len(measured):,} points"] * (len(rows) < len(measured))
    parts += [f"{shown} of {result.record.qubits} qubits"] * (shown < result.record.qubits)
    cut = f" (the first {' and '.join(parts)}; `ses export` has all)" if parts else ""
    return Table(f"Occupations{cut}", header, rows, ">" * len(header))


def figures(result: RunData) -> list[tuple[str, str]]:
    """The headline figures, once there are any."""
    measured = ~np.isnan(result.lost)
    pairs = zip(result.occupations[measured], result.ideal[measured], strict=True)
    misses = [classical_infidelity(*pair) for pair in pairs]
    if result.axes:
        mean, worst = np.mean(misses), np.max(misses)
        return [
            ("Lost, on average", f"{result.lost[measured].mean():.2%}"),
            ("Classical infidelity", f"{mean:.1e} on average, {worst:.1e} at worst"),
        ]
    lines = [("Lost", f"{result.lost:.2%}"), ("Classical infidelity", f"{misses[0]:.1e}")]
    if result.expectation is not None and result.record.eigenvalues is not None:
        value, stderr = result.expectation
        ideal = result.ideal @ result.record.eigenvalues
        lines.append(("Expectation", f"{value:.5g} ± {stderr:.2g} (ideal {ideal:.5g})"))
    return lines


def budget(result: RunData, forecast: dict[str, Any]) -> Table:
    rows = [
        [SOURCES[source][0], "unknown" if cost is None else _small(cost), SOURCES[source][1]]
        for source, cost in forecast["budget"].items()
    ]
    costs = list(forecast["budget"].values())
    rows.append(["total", "unknown" if None in costs else _small(sum(costs)), ""])
    where = f" at {point_label(result.axes, result.record.longest_point)}" if result.axes else ""
    return Table(f"Error budget{where}", ["source", "infidelity", ""], rows, "<><")


def three_level(forecast: dict[str, Any]) -> Table:
    names = {"played": "as played", "exact_steps": "at g_max, for exactly t_qc"}
    rows = [
        [names[key], _small(error["leakage"]), _small(error["infidelity"])]
        for key, error in forecast["three_level"].items()
    ]
    return Table("Three levels", ["abrupt steps", "leakage", "infidelity"], rows, "<>>")


def of_forecast(result: RunData) -> list[Table]:
    if (forecast := result.forecast) is None:
        return []
    more = [three_level(forecast)] if "three_level" in forecast else []
    return [budget(result, forecast), *more, memory(forecast)]


def memory(forecast: dict[str, Any]) -> Table:
    """Where a module has many sequencers, the fullest stands for them all."""
    alike = defaultdict(list)
    for entry in forecast["memory"]:
        alike[*entry["instrument"].split(".")[:2], entry["kind"]].append(entry)
    fullest = [max(entries, key=lambda entry: entry["used"]) for entries in alike.values()]
    rows = [
        [
            entry["instrument"],
            entry["kind"],
            f"{entry['used']:,}",
            f"{entry['capacity']:,}",
            f"{entry['used'] / entry['capacity']:.1%}",
        ]
        for entry in fullest
    ]
    header = ["instrument", "memory", "used", "of", "share"]
    return Table("Memory, in the fullest batch", header, rows, "<<>>>")


def lab_time(forecast: dict[str, Any]) -> str:
    seconds, batches = forecast["lab_time_s"], forecast["batches"]
    if seconds < 120:
        time = show(seconds, "s", 3)
    else:
        time = f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
    return f"{time}, plus the upload of {batches:,} batch{'es' * (batches != 1)}"


def _small(cost: float) -> str:
    return "< 1e-12" if cost < 1e-12 else f"{cost:.1e}"
