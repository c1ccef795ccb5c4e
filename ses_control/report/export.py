"""A Result as xarray, netCDF and CSV."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ses_control.core.errors import InputError
from ses_control.files.output import output_format
from ses_control.storage.database import open_database
from ses_control.storage.run_data import RunData
from ses_control.storage.stored import StoredRun
from ses_control.storage.tally import IDEAL, PER_QUBIT, per_point

if TYPE_CHECKING:
    import xarray as xr


def export(result: RunData, path: Path, histogram: bool) -> None:
    if output_format(path, ".csv", ".nc") == ".nc":
        if histogram:
            raise InputError("A .nc file always holds the histograms. Leave that option out.")
        _with_shots(result).to_netcdf(path, engine="h5netcdf")
        return
    rows = _histogram_rows(result) if histogram else _occupation_rows(result)
    # The byte order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def as_xarray(result: RunData) -> "xr.Dataset":
    import xarray as xr

    swept = tuple(axis.name for axis in result.axes)
    labels = PER_QUBIT | IDEAL | per_point(result.record) | {"shots": "Shots"}
    variables = {
        name: ((*swept, "qubit")[: np.ndim(values)], np.array(values), {"long_name": labels[name]})
        for name, values in _columns(result).items()
    }
    coordinates: dict[str, Any] = {
        axis.name: (axis.name, axis.values, {"units": axis.unit}) for axis in result.axes
    }
    coordinates["qubit"] = np.arange(1, result.record.qubits + 1)
    about = {
        "run_id": result.run_id,
        "name": result.name,
        "time": "" if result.time is None else result.time.isoformat(),
        "complete": int(result.complete),
    }
    return xr.Dataset(variables, coordinates, about | dict(result.record.tags))


def _columns(result: RunData) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "occupation": result.occupations,
        "occupation_low": result.intervals[..., 0],
        "occupation_high": result.intervals[..., 1],
        "ideal": result.ideal,
        "raw": result.raw,
        "post_selected": result.post_selected,
        "lost": result.lost,
        "shots": result.point_shots,
    }
    if result.expectation is not None:
        columns["expectation"], columns["expectation_stderr"] = result.expectation
    return columns


def _with_shots(result: RunData) -> "xr.Dataset":
    """Histograms are listed entry by entry: a table of points by bitstrings can be vast."""
    dataset = as_xarray(result)
    entries = list(_histogram_entries(result))
    for column, (name, kind) in enumerate([("point", int), ("bitstring", str), ("count", int)]):
        dataset[f"histogram_{name}"] = ("entry", np.array([row[column] for row in entries], kind))
    if result.experiment.keep_iq:
        iq = result.iq()
        dataset["i"] = (("shot", "qubit"), iq.real, {"units": "V"})
        dataset["q"] = (("shot", "qubit"), iq.imag, {"units": "V"})
    return dataset


def _histogram_entries(result: RunData) -> Iterator[tuple[int, str, int]]:
    with open_database(result.folder, create=False) as connection:
        for point, counts in StoredRun(connection, result.run_id).histograms():
            yield from ((point, bitstring, count) for bitstring, count in counts.most_common())


def _occupation_rows(result: RunData) -> Iterator[list[Any]]:
    columns = _columns(result)
    yield [*_heading(result), "qubit", *columns]
    for point in np.flatnonzero(~np.isnan(result.lost)):
        index, place = _place(result, int(point))
        values = np.broadcast_arrays(*(each[index] for each in columns.values()))
        for qubit, row in enumerate(zip(*(each.tolist() for each in values), strict=True), 1):
            yield [*place, qubit, *row]


def _histogram_rows(result: RunData) -> Iterator[list[Any]]:
    yield [*_heading(result), "bitstring", "count"]
    for point, bitstring, count in _histogram_entries(result):
        # Written as a ket, or a spreadsheet would turn 00100 into a hundred.
        yield [*_place(result, point)[1], f"|{bitstring}>", count]


def _heading(result: RunData) -> list[str]:
    return ["name", "run_id", *(f"{a.name}_{a.unit}" if a.unit else a.name for a in result.axes)]


def _place(result: RunData, point: int) -> tuple[tuple[Any, ...], list[Any]]:
    index = np.unravel_index(point, result.point_shots.shape)
    values = [float(axis.values[i]) for axis, i in zip(result.axes, index, strict=True)]
    # An apostrophe keeps a spreadsheet from taking the name for a formula or a number. The name
    # opens its line, where its quotes hold even if the spreadsheet splits at semicolons.
    name = result.name if result.name[:1].isalpha() else f"'{result.name}"
    return index, [name, result.run_id, *values]
