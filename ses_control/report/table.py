"""A table of text, which the terminal and the HTML page both show."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ses_control.experiment.labels import readable
from ses_control.storage.run_data import RunData

Columns = Mapping[str, tuple[NDArray[Any], str]]
"""By its heading, each column's values over the sweep and their format."""


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    align: str
    """`<` or `>` for each column."""


def along_sweep(
    result: RunData, title: str, columns: Columns, most_rows: int, averaged: bool = False
) -> Table:
    """A row for each point that has figures. Columns that are `averaged` lack the disorder axis."""
    dropped = tuple(n for n, axis in enumerate(result.axes) if averaged and axis.is_random)
    axes = [readable(axis) for n, axis in enumerate(result.axes) if n not in dropped]
    measured = np.argwhere((~np.isnan(result.lost)).any(axis=dropped))
    rows = [
        [f"{values[i]:.6g}" for (_, values), i in zip(axes, index, strict=True)]
        + [format(values[index], style) for values, style in columns.values()]
        for index in map(tuple, islice(measured, most_rows))
    ]
    if len(rows) < len(measured):
        title += f" (the first {len(rows):,} of {len(measured):,} points; `ses export` has all)"
    header = [*(heading for heading, _ in axes), *columns]
    return Table(title, header, rows, ">" * len(header))
