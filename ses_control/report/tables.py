"""A Result as tables of text, which the terminal and the HTML page both show."""

from collections import defaultdict
from typing import Any

import numpy as np

from ses_control.experiment.labels import point_label
from ses_control.files.units import show
from ses_control.report.infidelities import classical
from ses_control.report.phase_tables import level_unit
from ses_control.report.table import Table, along_sweep
from ses_control.storage.run_data import RunData

SOURCES = {
    "sampling": ("sampling", "whole samples and DAC steps"),
    "lines": ("lines", "delay, bandwidth and tails, after compensation"),
    "couplers": ("couplers", "excitation left in the couplers"),
    "decoherence": ("decoherence", "T1 and T2 during the program"),
    "readout": ("readout", "what assignment errors add to the noise"),
    "shot_noise": ("shot noise", "the finite number of shots"),
    "three_level": ("three levels", "counter-rotating terms and the third level"),
}


def occupations(result: RunData, most_rows: int, most_qubits: int) -> Table:
    if not result.axes:
        return _by_qubit(result)
    names = result.record.qubit_names[:most_qubits]
    cut = f", of the first {len(names)} qubits" * (len(names) < result.record.qubits)
    columns = {name: (result.occupations[..., k], ".4f") for k, name in enumerate(names)}
    columns["lost"] = result.lost, ".4f"
    if result.expectation is not None:
        value, stderr = result.expectation
        columns |= {"expectation": (value, ".5g"), "stderr": (stderr, ".5g")}
    return along_sweep(result, f"Occupations{cut}", columns, most_rows)


def over_disorder(result: RunData, most_rows: int, most_qubits: int) -> list[Table]:
    """The mean and its standard error, if there is a disorder axis."""
    if not (means := result.means):
        return []
    name, headings, factor = "occupation", result.record.qubit_names, 1.0
    if "eigenvalue_hz" in means:
        unit, factor = level_unit(result)
        name, headings = "eigenvalue_hz", [f"level {k + 1}" for k in range(len(headings))]
    else:
        unit = "occupations"
    tables = []
    for part, title in enumerate((f"Mean over disorder ({unit})", "Its standard error")):
        values = factor * means[name][part]
        columns = {each: (values[..., k], ".4f") for k, each in enumerate(headings[:most_qubits])}
        if "expectation" in means:
            columns["expectation"] = means["expectation"][part], ".5g"
        tables.append(along_sweep(result, title, columns, most_rows, averaged=True))
    return tables


def _by_qubit(result: RunData) -> Table:
    columns = (result.occupations, *result.intervals.T, result.ideal)
    rows = [
        [name, f"{found:.4f}", f"{low:.4f} to {high:.4f}", *(f"{value:.4f}" for value in others)]
        for name, found, low, high, *others in zip(
            result.record.qubit_names, *columns, result.raw, result.post_selected, strict=True
        )
    ]
    header = ["qubit", "occupation", "95% interval", "ideal", "raw", "post-selected"]
    if result.record.eigenvalues is not None:
        header.insert(1, "eigenvalue")
        for row, value in zip(rows, result.record.eigenvalues, strict=True):
            row.insert(1, f"{value:z.6g}")
    return Table("", header, rows, "<".ljust(len(header), ">"))


def figures(result: RunData) -> list[tuple[str, str]]:
    """The headline figures, once there are any."""
    measured = ~np.isnan(result.lost)
    miss, noise = classical(result)
    if result.axes:
        mean = _beside_noise(miss[measured].mean(), noise[measured].mean(), " on average")
        worst = np.nanargmax(miss)
        lines = [
            ("Lost, on average", f"{result.lost[measured].mean():.2%}"),
            ("Classical infidelity", mean),
            ("At the worst point", _beside_noise(miss.flat[worst], noise.flat[worst])),
        ]
        if (eigenvalues := result.record.eigenvalues) is not None:
            pairs = zip(result.record.qubit_names, eigenvalues, strict=True)
            lines.append(("Eigenvalues", ", ".join(f"{q} {value:z.6g}" for q, value in pairs)))
        return lines
    lines = [("Lost", f"{result.lost:.2%}"), ("Classical infidelity", _beside_noise(miss, noise))]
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


def _beside_noise(value: Any, noise: Any, where: str = "") -> str:
    return f"{_small(value)}{where} (shot noise alone would give {_small(noise)})"


def _small(cost: float) -> str:
    return "< 1e-12" if cost < 1e-12 else f"{cost:.1e}"
