"""A matrix or vector in a text file, with or without a title and labels."""

import cmath
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.files.bitstrings import bits_in, places_named
from ses_control.files.grid import Grid, Row, counts_up, starts_as_number
from ses_control.files.headings import lines_named
from ses_control.files.labels import Ordered, ordered
from ses_control.files.numbering import (
    Doubt,
    has_numbered_header,
    number_the_lines,
    without_numbering,
)
from ses_control.files.units import complex_or_none, hertz_or_none, quote

_NO_NUMBER = re.compile(r"(?i)n/?a|<na>|null|none|[-?o]|#.*|.*\b(sqrt|pi)\b.*")


@dataclass(frozen=True)
class Labelled:
    entries: Ordered
    in_hertz: bool
    """Whether the cells have units of their own, which are then converted."""
    words: list[str]
    """The title, labels and comments."""
    doubt: Doubt | None


def read_labelled(path: Path, square: bool) -> Labelled:
    """Labels that are numbers are told by the shape they spoil."""
    grid = Grid.read(path)
    rows, headings = [_with_units_joined(row) for row in grid.rows], []
    _mark_bitstrings(rows)
    while len(rows) > 1 and _is_heading(rows[0], rows[-1]):
        headings.append(rows.pop(0))
    if _has_numbered_columns(rows, square):
        headings.append(rows.pop(0))
    header = headings[-1] if headings else None
    row_labels = _row_labels(rows, header, square)
    skip, doubt = int(row_labels is not None), None
    # A single word above a column may be its name, and then pandas wrote no 0.
    is_named = header is not None and len(header.cells) == len(rows[-1].cells)
    if not skip and not is_named and len({len(row.cells) for row in rows}) == 1:
        rows, doubt = without_numbering(rows, square)
    in_hertz = _has_units(grid, rows, skip)
    above, down = [*grid.comments, *headings], Row(rows[0].line, row_labels or [])
    entries = ordered(_numbers(grid, rows, skip), down, header, above, grid.error)
    return Labelled(entries, in_hertz, [" ".join(row.cells) for row in above] + down.cells, doubt)


def _mark_bitstrings(rows: list[Row]) -> None:
    """Labels such as 001, 010, 100 become kets, so that they are not taken for numbers."""
    size = len(bits_in(rows[-1].cells[0]) or "")
    column = [(row.cells, 0) for row in rows[-size:]] if size else []
    lines = [[(r.cells, k) for k in range(skip, len(r.cells))] for r in rows[:3] for skip in (0, 1)]
    for line in (column, *lines):
        if places_named([cells[k] for cells, k in line]):
            for cells, k in line:
                cells[k] = f"|{bits_in(cells[k])}>"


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
        return is_corner and (counts_up(first[1:]) or _names_one_column(first))
    return has_numbered_header(first, below, square)


def _names_one_column(cells: list[str]) -> bool:
    return len(cells) == 2 and not cells[0] and cells[1].isdigit()


def _row_labels(rows: list[Row], header: Row | None, square: bool) -> list[str] | None:
    first, rest = [row.cells[0] for row in rows], [row.cells[1:] for row in rows]
    if rest[-1] and all(map(_is_label, first)):
        return first
    if header is not None and len(rows) == 1 and not square and first[0].isdigit():
        return first if rest[0] and _heads(header.cells, len(rest[0])) else None
    if len(rest[-1]) != (len(rows) if square else 1):
        return None
    has_corner = header is not None and (len(header.cells) > 1 or header.cells == ["0"])
    return first if (counts_up(first) if has_corner else number_the_lines(first, rest)) else None


def _heads(labels: list[str], columns: int) -> bool:
    """Whether they are labels of that many columns and no title, so that one more is an index."""
    if not labels[0]:
        return len(labels) == columns + 1
    return len(labels) == columns > 1 and (counts_up(labels) or bool(lines_named(labels)))


def _is_label(cell: str) -> bool:
    is_number = complex_or_none(cell) is not None or hertz_or_none(cell) is not None
    return not is_number and not starts_as_number(cell)


def _is_heading(row: Row, last: Row) -> bool:
    """A title, or column labels that are words. A row of numbers with one typo is neither."""
    if _has_lost_its_number(row.cells, last.cells):
        return False
    labels = sum(map(_is_label, row.cells))
    if len(row.cells) == 1:
        return complex_or_none(row.cells[0]) is None and (labels == 1 or len(last.cells) > 1)
    spaced_title = len(row.cells) != len(last.cells) and labels > 1
    return spaced_title or (all(map(_is_label, row.cells[1:])) and labels == len(row.cells))


def _has_lost_its_number(cells: list[str], last: list[str]) -> bool:
    """As `q3,n/a` has, above `q1,0.6`. Passed over as a heading, it would cost a qubit."""
    if len(last) == 1:
        return len(cells) == 1 and bool(_NO_NUMBER.fullmatch(cells[0]))
    is_like_the_last = _is_label(last[0]) and _form(cells[0]) == _form(last[0]) != last[0]
    return (
        is_like_the_last and len(cells) <= len(last) and _form(last[0]) not in map(_form, cells[1:])
    )


def _form(label: str) -> str:
    return re.sub("[0-9]+", "#", label)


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
