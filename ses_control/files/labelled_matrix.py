"""A matrix or vector in a text file, with or without a title and labels."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.files.grid import Grid, Row, counts_up, starts_as_number
from ses_control.files.units import complex_or_none, quote


def read_labelled(path: Path, square: bool) -> NDArray[Any]:
    """The numbers, in two dimensions. Labels that are numbers are told by the shape they spoil."""
    grid = Grid.read(path)
    rows, header = list(grid.rows), None
    while len(rows) > 1 and _is_heading(rows[0], rows[-1]):
        header = rows.pop(0)
    has_labels = all(_is_label(row.cells[0]) for row in rows) and len(rows[-1].cells) > 1
    if not has_labels and len(rows) > 1 and counts_up(rows[0].cells[1:]):
        is_corner = _is_label(rows[0].cells[0]) and len(rows[0].cells) > 1
        header = rows.pop(0) if is_corner else header
    width = len(rows[-1].cells) - has_labels
    if (len(rows) == width + 1 if square else len(rows) == 2 < width) and counts_up(rows[0].cells):
        header = rows.pop(0)
    elif not square and header is None and width == 1 and rows[0].cells == ["0"]:
        pass  # An amplitude, though pandas heads an unnamed column with the same 0.
    if not has_labels and (
        width == len(rows) + 1 if square else width == 2 < len(rows) + bool(header)
    ):
        has_labels = counts_up([row.cells[0] for row in rows])
    values = _numbers(grid, rows, int(has_labels))
    if has_labels:
        _check_order(grid, rows[0], [row.cells[0] for row in rows], None)
    if header is not None:
        row_labels = [row.cells[0] for row in rows] if has_labels else None
        _check_order(grid, header, header.cells[-values.shape[1] :], row_labels)
    return values


def _is_label(cell: str) -> bool:
    return complex_or_none(cell) is None and not starts_as_number(cell)


def _is_heading(row: Row, last: Row) -> bool:
    """A title, or column labels that are words. A row of numbers with one typo is neither."""
    labels = sum(map(_is_label, row.cells))
    if len(row.cells) == 1:
        return complex_or_none(row.cells[0]) is None and (labels == 1 or len(last.cells) > 1)
    spaced_title = len(row.cells) != len(last.cells) and labels > 1
    return spaced_title or (all(map(_is_label, row.cells[1:])) and labels == len(row.cells))


def _numbers(grid: Grid, rows: list[Row], skip: int) -> NDArray[Any]:
    widths = [len(row.cells) - skip for row in rows]
    usual = len(rows) if len(rows) in widths else widths[0]
    values = []
    for row, width in zip(rows, widths, strict=True):
        numbers = [complex_or_none(cell) for cell in row.cells[skip:]]
        if None in numbers:
            column = numbers.index(None) + skip
            found = quote(row.cells[column]) if row.cells[column] else "empty"
            raise grid.error(
                row,
                f"Column {column + 1} is {found}, not a number. Write it as in 0.5 or 0.1-0.2j.",
            )
        if width != usual:
            raise grid.error(
                row,
                f"This row has {width} entries, but line {rows[widths.index(usual)].line} has "
                f"{usual}. Give every row the same number.",
            )
        values.append(np.array(numbers))
    return np.array(values)


def _check_order(grid: Grid, row: Row, labels: list[str], row_labels: list[str] | None) -> None:
    """Entries are taken by position, so labels that say otherwise must not pass unnoticed."""
    if all(re.fullmatch(r"(?i)q\d+|c\d+_\d+", label) for label in labels):
        wanted = sorted(labels, key=lambda label: (len(n := _indices(label)), n))
    elif row_labels and sorted(labels) == sorted(row_labels):
        wanted = row_labels
    else:
        return
    for label, expected in zip(labels, wanted, strict=True):
        if label != expected:
            raise grid.error(
                row,
                f"The label {quote(label)} stands where {quote(expected)} belongs. Put rows and "
                "columns in the order q1, q2, …, then c1_2, c1_3, …",
            )


def _indices(label: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", label)]
