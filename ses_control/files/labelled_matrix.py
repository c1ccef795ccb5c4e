"""A matrix or vector in a text file, with or without a title and labels."""

import cmath
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.files.grid import Grid, Row, counts_up, starts_as_number
from ses_control.files.headings import Qubits, qubits_named, units_named
from ses_control.files.units import complex_or_none, hertz_or_none, quote


@dataclass(frozen=True)
class Labelled:
    values: NDArray[Any]
    """In two dimensions."""
    qubits: Qubits | None
    """Those that the labels name. The lines of `values` are sorted by them."""
    in_hertz: bool
    """Whether the cells have units of their own, which are then converted."""
    units: set[str]
    """Those that the title, labels and comments name."""


def read_labelled(path: Path, square: bool) -> Labelled:
    """Labels that are numbers are told by the shape they spoil."""
    grid = Grid.read(path)
    rows, headings = [_with_units_joined(row) for row in grid.rows], []
    while len(rows) > 1 and _is_heading(rows[0], rows[-1]):
        headings.append(rows.pop(0))
    if _has_numbered_columns(rows, square):
        headings.append(rows.pop(0))
    header = headings[-1] if headings else None
    row_labels = _row_labels(rows, header, square)
    skip = int(row_labels is not None)
    in_hertz = _has_units(grid, rows, skip)
    values = _numbers(grid, rows, skip)

    above = [*grid.comments, *headings]
    words = [" ".join(row.cells) for row in above] + (row_labels or [])
    down = _qubits(grid, [Row(rows[0].line, row_labels or [])], len(values))
    across = _qubits(grid, above, values.shape[1])
    if down and across and set(down) != set(across):
        raise grid.error(rows[0], "The rows and the columns name different qubits. Correct them.")
    if qubits := down or across:
        orders = (np.argsort(labels or qubits) for labels in (down, across))
        for axis, order in enumerate(orders):
            values = values.take(order, axis) if values.shape[axis] == len(order) else values
        return Labelled(values, tuple(sorted(qubits)), in_hertz, units_named(words))
    if row_labels is not None:
        _check_order(grid, rows[0], row_labels, None)
    if header is not None:
        _check_order(grid, header, header.cells[-values.shape[1] :], row_labels)
    return Labelled(values, None, in_hertz, units_named(words))


def _qubits(grid: Grid, candidates: list[Row], count: int) -> Qubits | None:
    """From the last row that names a qubit for each of `count` lines, after a corner at most."""
    for row in reversed(candidates):
        is_as_long = 1 < count <= len(row.cells) <= count + 1
        if is_as_long and (qubits := qubits_named(grid, row, row.cells[-count:])):
            return qubits
    return None


def _with_units_joined(row: Row) -> Row:
    """Where spaces part the cells, they also part a number from its unit."""
    if "hz" not in "".join(row.cells).lower():
        return row
    cells = row.cells[:1]
    for cell in row.cells[1:]:
        if cell[:1].isalpha() and hertz_or_none(joined := f"{cells[-1]} {cell}") is not None:
            cells[-1] = joined
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _has_units(grid: Grid, rows: list[Row], skip: int) -> bool:
    marked = (cell for row in rows for cell in row.cells[skip:] if cell[-1:] in ("z", "Z"))
    if (
        example := next((cell for cell in marked if hertz_or_none(cell) is not None), None)
    ) is None:
        return False
    for row in rows:
        if plain := next((cell for cell in row.cells[skip:] if complex_or_none(cell)), None):
            raise grid.error(
                row,
                f"{quote(plain)} is a plain number, but {quote(example)} has a unit. Give every "
                "element but 0 its unit.",
            )
    return True


def _has_numbered_columns(rows: list[Row], square: bool) -> bool:
    first, *below = (row.cells for row in rows)
    if not below:
        return False
    if len(first) > 1 and _is_label(first[0]):
        is_corner = not first[0] or not _is_label(below[0][0]) or len(below) == len(first) - 1
        return is_corner and counts_up(first[1:])
    return len(below) == (len(first) if square else 1) and _number_the_lines(first, below)


def _row_labels(rows: list[Row], header: Row | None, square: bool) -> list[str] | None:
    first, rest = [row.cells[0] for row in rows], [row.cells[1:] for row in rows]
    if rest[-1] and all(map(_is_label, first)):
        return first
    if len(rest[-1]) != (len(rows) if square else 1):
        return None
    has_corner = header is not None and len(header.cells) > 1
    return first if (counts_up(first) if has_corner else _number_the_lines(first, rest)) else None


def _number_the_lines(labels: list[str], others: list[list[str]]) -> bool:
    """A mere `0, 1` may be entries of a matrix that has lost a line, unless its form differs."""
    has_integers = any(cell.lstrip("-").isdigit() for cells in others for cell in cells)
    return len(labels) > 1 and counts_up(labels) and (len(labels) > 2 or not has_integers)


def _is_label(cell: str) -> bool:
    is_number = complex_or_none(cell) is not None or hertz_or_none(cell) is not None
    return not is_number and not starts_as_number(cell)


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
        numbers = _row_of_numbers(grid, row, skip)
        if width != usual:
            raise grid.error(
                row,
                f"This row has {width} entries, but line {rows[widths.index(usual)].line} has "
                f"{usual}. Give every row the same number.",
            )
        values.append(numbers)
    return np.array(values)


def _row_of_numbers(grid: Grid, row: Row, skip: int) -> NDArray[Any]:
    with suppress(ValueError):  # most rows are plain and real, which numpy reads much faster
        if np.isfinite(numbers := np.array(row.cells[skip:], float)).all():
            return numbers
    return np.array([_number(grid, row, column) for column in range(skip, len(row.cells))])


def _number(grid: Grid, row: Row, column: int) -> complex:
    cell = row.cells[column]
    number = complex_or_none(cell)
    number = hertz_or_none(cell) if number is None else number
    if number is None or not cmath.isfinite(number):
        raise grid.error(
            row,
            f"Column {column + 1} is {quote(cell) if cell else 'empty'}, not a finite number. "
            "Write it as in 0.5 or 0.1-0.2j.",
        )
    if cell[0] == "(" and re.fullmatch(r"\([0-9. ]+\)", cell):
        raise grid.error(
            row, f"{quote(cell)} is negative in a spreadsheet. Write it with a sign, not brackets."
        )
    return number


def _check_order(grid: Grid, row: Row, labels: list[str], row_labels: list[str] | None) -> None:
    """These entries are taken by position, so labels that say otherwise must not pass unnoticed."""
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
