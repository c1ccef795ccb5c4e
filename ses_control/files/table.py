"""Named columns of numbers from a lab's own text file."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.limits import LARGEST_NUMBER
from ses_control.files.grid import Grid, Row, counts_up, starts_as_number
from ses_control.files.units import PLAIN, UNITS, Unit, quote, split_quantity

_ARBITRARY_UNITS = {"a.u.", "a.u", "au", "arb", "arb.", "arb. units", "arb.units", "-", "1", ""}
_ARBITRARY_UNITS |= {"adc", "adc units", "counts", "lin", "linear", "norm", "s11", "s21"}
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[](.*)[)\]]")
_UNIT_AT_END = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+|[\s_,.-]+)([^\s_/.-]+)")

Conversions = Mapping[str, Callable[[float], float]]
"""For units that are no power of ten, by their spelling in lower case."""

TO_RADIANS: Conversions = {
    **dict.fromkeys(("rad", "rads", "radian", "radians"), float),
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), math.radians),
    **dict.fromkeys(("turn", "turns", "cycles"), lambda turns: 2 * math.pi * turns),
    **dict.fromkeys(("pi", "π"), lambda halves: math.pi * halves),
    "mrad": lambda thousandths: thousandths / 1e3,
}
# A power is taken to be into 50 Ω.
TO_AMPLITUDE: Conversions = {
    **dict.fromkeys(("db", "dbv", "dbfs"), lambda level: 10 ** (level / 20)),
    "dbm": lambda level: math.sqrt(0.05) * 10 ** (level / 20),
    "w": lambda power: math.sqrt(50 * power),
    "mw": lambda power: math.sqrt(0.05 * power),
}


class Columns(NamedTuple):
    values: dict[str, FloatArray]
    bare: set[str]
    """Those that have no unit."""


@dataclass(frozen=True)
class _Column:
    index: int
    label: str
    unit: str = ""
    """As the header spells it."""


def read_columns(
    path: str | PathLike[str], names: Mapping[str, Sequence[str]]
) -> dict[str, FloatArray]:
    """The wanted columns, in SI.

    `names` maps each column to the headers that it may have beside its own name. Where one of
    those has a unit, as `delay_s` has, the column takes only units of that kind. A file without
    headers holds the columns in the order of `names`.
    """
    grid = Grid.read(Path(path))
    return _read(grid, names, {}, by_position=True).values


def read_if_headed(
    grid: Grid, names: Mapping[str, Sequence[str]], conversions: Mapping[str, Conversions]
) -> Columns:
    """As `read_columns`, but empty unless headers name them all. `conversions` are by column."""
    return _read(grid, names, conversions, by_position=False)


def _read(
    grid: Grid, names: Mapping[str, Sequence[str]],
    conversions: Mapping[str, Conversions], by_position: bool,
) -> Columns:  # fmt: skip
    accepted = {name: (name, *headers) for name, headers in names.items()}
    start = _first_row_of_numbers(grid, len(names))
    above, rows = [*grid.comments, *grid.rows[:start]], _without_footer(grid.rows[start:])
    columns = _by_header(grid, above, rows, accepted) or {}
    if by_position and not columns:
        rows, columns = _by_position(grid, start, rows, accepted)
    values = {
        name: _values(grid, rows, column, _kind_of(accepted[name]), conversions.get(name, {}))
        for name, column in columns.items()
    }
    return Columns(values, {name for name, each in columns.items() if _is_bare(rows[0], each)})


def _is_bare(row: Row, column: _Column) -> bool:
    _, unit = split_quantity(row.cells[column.index]) or (None, "")
    return not unit and column.unit.lower() in _ARBITRARY_UNITS


def _first_row_of_numbers(grid: Grid, wanted: int) -> int:
    """Titles and `key,value` lines above the table may hold numbers too, but fewer."""
    counts = [sum(map(_is_value, row.cells)) for row in grid.rows[:1000]]
    if not any(counts):
        raise grid.error(grid.rows[0], "The file has no rows of numbers. Add the data.")
    headers = [index for index, count in enumerate(counts) if count == 0]
    first_full = next(i for i, count in enumerate(counts) if count >= min(wanted, max(counts)))
    # A row with a typo or a gap, straight under the header, is data and must not be passed over.
    after_header = max((index + 1 for index in headers if index < first_full), default=0)
    return next(
        index
        for index in range(after_header, first_full + 1)
        if index == first_full or _is_spoilt_data(grid.rows[index], grid.rows[first_full])
    )


def _is_value(cell: str) -> bool:
    return starts_as_number(cell) or cell.lower() in ("nan", "inf", "-inf")


def _is_spoilt_data(row: Row, good: Row) -> bool:
    cells = row.cells
    has_number = any(split_quantity(cell) for cell in cells)
    return has_number and (len(cells) == len(good.cells) or bool(split_quantity(cells[0])))


def _without_footer(rows: list[Row]) -> list[Row]:
    """Words alone on the last line are a remark, not a measurement."""
    last = rows[-1].cells
    is_remark = len(last) == 1 < len(rows[0].cells) and not starts_as_number(last[0])
    return rows[:-1] if is_remark else rows


def _by_header(
    grid: Grid, above: list[Row], rows: list[Row], accepted: Mapping[str, Sequence[str]]
) -> dict[str, _Column] | None:
    for number, header in reversed(list(enumerate(above))):
        found = {name: _matches(header, labels) for name, labels in accepted.items()}
        if not all(found.values()):
            continue
        for name, (first, *others) in found.items():
            if others:
                raise grid.error(
                    header,
                    f"Both {quote(first.label)} and {quote(others[0].label)} could be the "
                    f"column {name}. Rename or remove one.",
                )
        # R leaves out the header of its row numbers.
        shift = int(len(rows[0].cells) == len(header.cells) + 1 and _has_index(rows))
        for row in rows:
            if len(row.cells) > len(header.cells) + shift:
                raise grid.error(
                    row,
                    f"This row has {len(row.cells)} cells under {len(header.cells)} headers. "
                    "Give each column a header, and write decimals with a point.",
                )
        units = _row_of_units(above[number + 1 :])
        return {
            name: _Column(
                first.index + shift, first.label, first.unit or units.get(first.index, "")
            )
            for name, (first,) in found.items()
        }
    return None


def _row_of_units(below_header: list[Row]) -> dict[int, str]:
    """Origin and LabVIEW put the units in a row of their own."""
    cells = below_header[0].cells if below_header else []
    return {index: cell.strip("()[]") for index, cell in enumerate(cells) if cell.strip("-=")}


def _matches(header: Row, labels: Sequence[str]) -> list[_Column]:
    stems = {_plain(_split_header(label)[0]) for label in labels}
    return [
        _Column(index, cell, unit)
        for index, cell in enumerate(header.cells)
        for stem, unit in [_split_header(cell)]
        if _plain(stem) in stems
    ]


def _split_header(header: str) -> tuple[str, str]:
    """`Delay (µs)`, `delay [us]`, `delay_us` and `delay / µs` as the name and the unit."""
    if match := _UNIT_IN_BRACKETS.fullmatch(header):
        return match[1], match[2].strip()
    match = _UNIT_AT_END.fullmatch(header)
    if match and (_unit_of(match[2]) or match[2].lower() in {*TO_RADIANS, *TO_AMPLITUDE}):
        return match[1], match[2]
    return header, ""


def _plain(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def _unit_of(spelling: str) -> Unit | None:
    return next((unit for unit in UNITS if _power_in(unit, spelling) is not None), None)


def _power_in(unit: Unit, spelling: str) -> int | None:
    """Headers lose their case. Nobody means mega by MS or MV, nor milli by mhz."""
    powers = map(unit.power, (spelling, spelling.lower(), spelling.replace("mhz", "MHz")))
    return next((power for power in powers if power is not None), None)


def _kind_of(labels: Sequence[str]) -> Unit | None:
    return next((_unit_of(unit) for _, unit in map(_split_header, labels) if unit), None)


def _has_index(rows: list[Row]) -> bool:
    return len(rows) > 2 and counts_up([row.cells[0] for row in rows])


def _by_position(
    grid: Grid, start: int, rows: list[Row], accepted: Mapping[str, Sequence[str]]
) -> tuple[list[Row], dict[str, _Column]]:
    """The rows and columns of a file in which no row above the numbers names them all."""
    for header in reversed([*grid.comments, *grid.rows[:start]]):
        missing = [name for name, labels in accepted.items() if not _matches(header, labels)]
        is_header = len(header.cells) == len(rows[0].cells) and header not in grid.comments
        looks_like_one = len(header.cells) > 1 and (is_header or len(missing) < len(accepted))
        if looks_like_one or any(_unit_of(_split_header(cell)[1] or cell) for cell in header.cells):
            raise grid.error(
                header,
                f"No column is {missing[0]}; the headers are {quote(', '.join(header.cells))}. "
                f"Head it with one of: {', '.join(dict.fromkeys(accepted[missing[0]]))}.",
            )
    # pandas heads unnamed columns 0, 1, …, which would pass for a measurement, but for the empty
    # corner above its index.
    corner, *labels = rows[0].cells
    if len(rows) > 1 and not corner and labels == [str(number) for number in range(len(labels))]:
        rows = rows[1:]
    elif len(rows) > 1 and (labels := rows[0].cells) == [str(n) for n in range(len(accepted))]:
        raise grid.error(
            rows[0],
            f"{quote(', '.join(labels))} could be headers or data. "
            f"Head the columns {', '.join(accepted)}.",
        )
    shift = int(len(rows[0].cells) == len(accepted) + 1 and _has_index(rows))
    for row in rows:
        if len(row.cells) != len(accepted) + shift:
            raise grid.error(
                row,
                f"The number of cells is {len(row.cells)}, not {len(accepted)}. Give the columns "
                f"{', '.join(accepted)}, under those headers if there are others too.",
            )
    return rows, {name: _Column(index + shift, name) for index, name in enumerate(accepted)}


def _values(
    grid: Grid, rows: list[Row], column: _Column, kind: Unit | None, conversions: Conversions
) -> FloatArray:
    header_unit = "" if column.unit.lower() in _ARBITRARY_UNITS else column.unit
    powers = {"": 0}
    first_unit = None
    values = np.empty(len(rows))
    for index, row in enumerate(rows):
        cell = row.cells[column.index] if column.index < len(row.cells) else ""
        number, unit = split_quantity(cell) or (None, "")
        if number is None or not math.isfinite(number):
            raise grid.error(
                row,
                f"{column.label} is {quote(cell) if cell else 'empty'}, not a finite number. "
                "Correct it, or remove the row.",
            )
        if abs(number) > LARGEST_NUMBER:
            raise grid.error(
                row, f"{column.label} is {quote(cell)}, which is too large. Correct it."
            )
        unit = unit or header_unit
        first_unit = unit if first_unit is None else first_unit
        if bool(unit) != bool(first_unit) and number:
            raise grid.error(
                row,
                f"Only some values of {column.label} have a unit; this one is {quote(cell)}. "
                "Give all of them one.",
            )
        first_unit = first_unit if number or index else None  # a bare 0 fits any unit
        if convert := conversions.get(unit.lower()):
            try:
                values[index] = convert(float(number))
            except (ValueError, OverflowError):
                values[index] = math.inf
            if abs(values[index]) > LARGEST_NUMBER:
                raise grid.error(row, f"{quote(cell)} is no value in {unit}. Correct it.")
            continue
        if unit not in powers:
            kind, powers[unit] = _power(grid, row, column.label, unit, kind)
        values[index] = float(number.scaleb(powers[unit]))
    return values


def _power(grid: Grid, row: Row, label: str, spelling: str, kind: Unit | None) -> tuple[Unit, int]:
    unit = _unit_of(spelling)
    if unit is None or kind not in (None, unit):
        known = kind.powers if kind else [unit.symbol for unit in UNITS if unit is not PLAIN]
        raise grid.error(
            row,
            f"{label} is in {quote(spelling)}, which cannot be read here. "
            f"Give it in one of: {', '.join(known)}.",
        )
    return unit, _power_in(unit, spelling) or 0
