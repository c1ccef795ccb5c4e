"""A Result as xarray, netCDF and CSV."""

import codecs
import csv
import io
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ses_control.core.errors import InputError
from ses_control.files.output import output_format, whole_file, write_whole
from ses_control.storage.columns import (
    ELEMENT,
    IDEAL,
    LEVEL,
    QUBIT,
    Column,
    columns_of,
    coordinates,
)
from ses_control.storage.run_data import RunData

if TYPE_CHECKING:
    import xarray as xr

FIRST_COLUMNS = (
    *("occupation", "occupation_low", "occupation_high", "ideal"),
    *("raw", "post_selected", "lost", "shots"),
)


def export(result: RunData, path: Path, histogram: bool) -> None:
    if output_format(path, ".csv", ".nc") == ".nc":
        if histogram:
            raise InputError("A .nc file always holds the histograms. Leave that option out.")
        # In memory first: HDF5 does not recover from a write that fails.
        _with_shots(result).to_netcdf(image := io.BytesIO(), engine="h5netcdf")
        write_whole(path, image.getvalue())
        return
    rows = _histogram_rows(result) if histogram else _figure_rows(result)
    with whole_file(path) as file:
        # The byte order mark tells Excel that this is UTF-8.
        text = codecs.getwriter("utf-8-sig")(file)
        csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def as_xarray(result: RunData) -> "xr.Dataset":
    import xarray as xr

    variables = {
        name: (
            dimensions,
            np.array(values),
            {"long_name": label} | ({"units": unit} if unit else {}),
        )
        for name, ((label, dimensions, unit), values) in _figures(result).items()
    }
    places: dict[str, Any] = {
        axis.name: (axis.name, axis.values, {"units": axis.unit}) for axis in result.axes
    }
    for column in columns_of(result.record).values():
        places |= {name: coordinates(result.record, name) for name in column.dimensions}
    about = {
        "run_id": result.run_id,
        "name": result.name,
        "time": "" if result.time is None else result.time.isoformat(),
        "complete": int(result.complete),
    }
    return xr.Dataset(variables, places, about | dict(result.record.tags))


def _figures(result: RunData) -> dict[str, tuple[Column, Any]]:
    """Each with all its dimensions, those of the sweep first."""
    stored = columns_of(result.record) | IDEAL | {"shots": Column("Shots")}
    values = {**result.figures, "shots": result.point_shots}
    swept = tuple(axis.name for axis in result.axes)
    figures = {
        name: (stored[name]._replace(dimensions=swept + stored[name].dimensions), values[name])
        for name in dict.fromkeys([*FIRST_COLUMNS, *stored])
    }
    if result.record.eigenvalues is not None:
        figures["eigenvalue"] = Column("The observable's value", QUBIT), result.record.eigenvalues
    fixed = tuple(axis.name for axis in result.axes if not axis.is_random)
    for name, (mean, stderr) in result.means.items():
        label, dimensions, unit = stored[name]
        column = Column(f"{label}, mean over disorder", fixed + dimensions, unit)
        figures[f"{name}_mean"] = column, mean
        figures[f"{name}_mean_stderr"] = column._replace(label="Its standard error"), stderr
    return figures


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
    with result.stored() as stored:
        for point, counts in stored.histograms():
            yield from ((point, bitstring, count) for bitstring, count in counts.most_common())


def _figure_rows(result: RunData) -> Iterator[list[Any]]:
    """A row for each point and qubit; of a unitary for each element, of a spectrum each level."""
    swept = [axis.name for axis in result.axes]
    own = {"unitary": ELEMENT, "spectrum": LEVEL}.get(result.experiment.measure, QUBIT)
    sizes = dict(zip(swept, result.point_shots.shape, strict=True))
    sizes |= dict.fromkeys(own, result.record.qubits)
    columns = {
        name: np.broadcast_to(
            np.reshape(values, [sizes[d] if d in column.dimensions else 1 for d in sizes]),
            tuple(sizes.values()),
        )
        for name, (column, values) in _figures(result).items()
        if sizes.keys() >= set(column.dimensions)
    }
    entries = list(product(*(coordinates(result.record, name).tolist() for name in own)))
    yield [*_heading(result), *own, *columns]
    for point in np.flatnonzero(~np.isnan(result.lost)):
        index, place = _place(result, int(point))
        rows = zip(*(each[index].ravel().tolist() for each in columns.values()), strict=True)
        yield from ([*place, *entry, *row] for entry, row in zip(entries, rows, strict=True))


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
