"""The header 0, 1, 2, … and the index that pandas saves by default, which look like entries."""

import math
import re
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ses_control.files.grid import Row, counts_up
from ses_control.files.units import complex_or_none


@dataclass(frozen=True)
class Doubt:
    """What was left out as pandas's labels may be entries. Only the number of qubits can tell."""

    complaint: str
    entry: int | None = None
    """Of a vector: the first entry, if it is one. A matrix would have lost a line."""


Doubts = list[tuple[NDArray[Any], Doubt]]
"""The arrays of one document that are in doubt."""


def without_numbering(rows: list[Row], square: bool) -> tuple[list[Row], Doubt | None]:
    """For rows in which no word or empty corner marks the labels."""
    cells = [row.cells for row in rows]
    shape = len(cells), len(cells[-1])
    first_row, first_column = cells[0], [row[0] for row in cells]
    if not square and min(shape) == 1 and max(shape) > 2 and _is_a_name(first_row[0], cells):
        size, is_column = max(shape), shape[1] == 1
        role = "header" if is_column else "index"
        complaint = (
            f"The first {first_row[0]} is ambiguous: the {role} that pandas saves before "
            f"{size - 1} amplitudes, or the first of {size}. Give the size, as in qubits: "
            f"{size - 1}, or save it with {role}=False."
        )
        return rows[1:] if is_column else _without_index(rows), Doubt(complaint, int(first_row[0]))
    # With more lines, or with other entries that are not whole numbers, there is no doubt.
    if shape == (3 if square else 2, 2) and first_row == ["0", "1"]:
        return rows[1:], _first_line("row", "header")
    if shape == (2, 3 if square else 2) and first_column == ["0", "1"]:
        return _without_index(rows), _first_line("column", "index")
    return rows, None


def has_numbered_header(first: list[str], below: list[list[str]], square: bool) -> bool:
    """Without a corner, as R and `index_label=False` write it, the rows are one cell longer."""
    has_index = len(below[0]) == len(first) + 1 and counts_up([row[0] for row in below])
    if len(below) != (len(first) if square else 1):
        return has_index and first == ["0"] and not square
    return counts_up(first) if has_index else number_the_lines(first, below)


def number_the_lines(labels: list[str], others: list[list[str]]) -> bool:
    """A mere `0, 1` may be entries of a matrix that has lost a line, unless its form differs."""
    has_integers = any(cell.lstrip("-").isdigit() for cells in others for cell in cells)
    return len(labels) > 1 and counts_up(labels) and (len(labels) > 2 or not has_integers)


def _is_a_name(cell: str, cells: list[list[str]]) -> bool:
    """One column of a wider frame keeps its number, and then the rest is a whole state."""
    if not re.fullmatch("[1-9][0-9]{0,3}", cell):
        return cell == "0"
    rest = [complex_or_none(each) or 0j for row in cells for each in row][1:]
    return abs(math.hypot(*(part for z in rest for part in (z.real, z.imag))) - 1) < 0.1


def _without_index(rows: list[Row]) -> list[Row]:
    return [Row(row.line, row.cells[1:]) for row in rows]


def _first_line(line: str, role: str) -> Doubt:
    return Doubt(
        f"The first {line} 0, 1 is ambiguous: the {role} that pandas saves, or entries. If it is "
        f"the {role}, add qubits: 2, or save it with {role}=False."
    )
