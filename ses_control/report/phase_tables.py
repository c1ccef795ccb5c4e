"""Amplitudes, unitaries, spectra and tuning as tables of text."""

from itertools import count, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.arrays import FloatArray
from ses_control.report.infidelities import coherent, of_rounds
from ses_control.report.table import Columns, Table, along_sweep
from ses_control.storage.run_data import RunData

TITLES = {"amplitudes": "Amplitudes", "unitary": "Unitary", "spectrum": "Spectrum"}
NOISE = "shot noise, taken out"


def of_measure(result: RunData, most_rows: int, most_columns: int) -> Table:
    measure = result.experiment.measure
    if result.axes:
        unit = f" ({level_unit(result)[0]})" if measure == "spectrum" else ""
        return along_sweep(
            result, TITLES[measure] + unit, _by_point(result, most_columns), most_rows
        )
    return _levels(result) if measure == "spectrum" else _elements(result, max(most_rows, 81))


def figures(result: RunData) -> list[tuple[str, str]]:
    """The headline figures."""
    if np.isnan(result.figures.get("coherence", result.figures.get("misfit", np.nan))).all():
        return []
    if result.experiment.measure == "spectrum":
        unit, found, _, ideal = levels_of(result)
        miss = found - ideal if unit != "rad" else np.angle(np.exp(1j * (found - ideal)))
        shift = level_unit(result)[1] * np.nanmean(result.figures["common_shift"])
        return [
            ("Common shift taken out", f"{shift:z.2g} {unit}"),
            ("Levels against the ideal", f"{np.sqrt(np.nanmean(miss**2)):.2g} {unit} rms"),
            ("Reduced χ² of the fit", f"{np.nanmean(result.figures['misfit']):.2f}"),
        ]
    name, value, stderr, noise = coherent(result)
    shown = f"{np.nanmean(value):.1e} on average" if result.axes else f"{value:.1e} ± {stderr:.1e}"
    shown += f" (shot noise alone would give {np.nanmean(noise):.1e}, which is taken out)"
    coherence = np.nanmean(result.figures["coherence"])
    return [(name.capitalize(), shown), ("Coherence, against the reference", f"{coherence:.1%}")]


def tuning(result: RunData) -> Table:
    rows = [
        [
            str(number),
            f"{each['shots']:,}",
            f"{found.value:.1e} ± {found.stderr:.1e}",
            "not stored" if np.isnan(found.shot_noise) else f"{found.shot_noise:.1e}",
            "" if each["kept"] else "undone",
        ]
        for number, each, found in zip(count(1), result.tuning, of_rounds(result))
    ]
    return Table("Tuning", ["round", "shots", "process infidelity", NOISE, ""], rows, ">>>><")


def level_unit(result: RunData) -> tuple[str, float]:
    """As levels are shown, and what a stored one is multiplied by."""
    units = {"phases": ("rad", 1.0), "hertz": ("MHz", 1e-6), "plain": ("as written", 2 * np.pi)}
    return units[str(result.record.levels)]


def levels_of(result: RunData) -> tuple[str, FloatArray, FloatArray, FloatArray]:
    """The unit, the levels, their standard errors and the ideal ones."""
    (unit, factor), name = level_unit(result), result.record.level_column
    keys = (name, f"{name}_stderr", f"ideal_{name}")
    found, stderr, ideal = (factor * result.figures[key] for key in keys)
    if unit == "rad":  # a level at ±π may come out at the other end of the list
        turns = np.array([np.roll(ideal, shift, -1) for shift in (0, -1, 1)])
        misses = np.abs(np.exp(1j * turns) - np.exp(1j * found)).sum(axis=-1, keepdims=True)
        ideal = np.take_along_axis(turns, np.nan_to_num(misses).argmin(0)[None], 0)[0]
    return unit, found, stderr, ideal


def _elements(result: RunData, most_rows: int) -> Table:
    name, qubits = result.experiment.measure, result.record.qubit_names
    found, ideal = result.complex_figure(name), result.complex_figure(f"ideal_{name}")
    assert found is not None
    assert ideal is not None
    errors = (result.figures[f"{name}_{part}_stderr"].ravel() for part in ("re", "im"))
    places = product(qubits, repeat=found.ndim)
    rows = [
        [*place, f"{z.real:z.4f} ± {re:.4f}", f"{z.imag:z.4f} ± {im:.4f}", f"{asked:z.4f}"]
        for place, z, re, im, asked in zip(
            places, found.ravel(), *errors, ideal.ravel(), strict=True
        )
    ]
    cut = f" (the first {most_rows} elements; `ses export` has all)" * (len(rows) > most_rows)
    header = [*(["qubit"] if found.ndim == 1 else ["to", "from"]), "real", "imaginary", "ideal"]
    return Table(TITLES[name] + cut, header, rows[:most_rows], "<" * found.ndim + ">>>")


def _levels(result: RunData) -> Table:
    (unit, *columns), groups = levels_of(result), result.figures["level_group"]
    rows = []
    for level, values in enumerate(zip(*columns, strict=True)):
        others = [str(other + 1) for other in np.flatnonzero(groups == groups[level])]
        note = f"{', '.join(others)} are not told apart" * (len(others) > 1)
        rows.append([str(level + 1), *(f"{value:z.4f}" for value in values), note])
    kind = "eigenphase" if unit == "rad" else "eigenvalue"
    return Table("Spectrum", ["level", f"{kind} ({unit})", "stderr", "ideal", ""], rows, ">>>><")


def _by_point(result: RunData, most: int) -> Columns:
    columns: dict[str, tuple[NDArray[Any], str]]
    if result.experiment.measure == "spectrum":
        unit, found, stderr, _ = levels_of(result)
        columns = {f"level {k + 1}": (found[..., k], "z.3f") for k in range(found.shape[-1])[:most]}
        return columns | {f"largest stderr ({unit})": (stderr.max(axis=-1), ".3f")}
    name, value, stderr, noise = coherent(result)
    columns = {name: (value, ".1e"), "stderr": (stderr, ".1e"), NOISE: (noise, ".1e")}
    if result.amplitudes is not None:
        shown = enumerate(result.record.qubit_names[: most // 2])
        return {**{qubit: (result.amplitudes[..., k], "z.3f") for k, qubit in shown}, **columns}
    return columns
