"""A routine's results as tables, for the page and for the terminal."""

from typing import NamedTuple

from ses_control.calibration.outcome import RoutineOutcome, show_estimate
from ses_control.core.text import visible
from ses_control.device.crosstalk import MATRICES
from ses_control.device.keys import UNITS
from ses_control.files.units import show


class ResultTable(NamedTuple):
    """Each row starts with its part's name."""

    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [[*map(visible, line)] for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for name, *cells in lines
        )


def target_table(routine: RoutineOutcome) -> ResultTable:
    """A row for each target, with the routine's own results and its goodness."""
    return _table(
        {
            name: {"outcome": target.status}
            | {
                key: show_estimate(target.results[key], unit)
                for key, unit in routine.units.items()
                if key in target.results
            }
            | {
                key: show(value, routine.units.get(key, ""), 3)
                for key, value in target.goodness.items()
                if key != "r_squared" or "explained" not in target.goodness
            }
            for name, target in routine.targets.items()
        }
    )


def part_tables(routine: RoutineOutcome) -> list[ResultTable]:
    """Results such as `q1.delay`, by part and field: one table of qubits and one of couplers."""
    kinds: dict[str, dict[str, dict[str, str]]] = {"q": {}, "c": {}}
    for target in routine.targets.values():
        for key, estimate in target.results.items():
            part, _, field = key.partition(".")
            if field and is_tabulated(key) and part[0] in kinds:
                unit = routine.units.get(field, UNITS.get(field.rpartition(".")[2], ""))
                kinds[part[0]].setdefault(part, {})[field] = show_estimate(estimate, unit)
    return [_table(cells) for cells in kinds.values() if cells]


def is_tabulated(key: str) -> bool:
    """The entries of a table or a filter are drawn as a curve instead, and crosstalk as a map."""
    return not key.startswith(MATRICES) and not key.rpartition(".")[2].isdigit()


def _table(cells: dict[str, dict[str, str]]) -> ResultTable:
    keys = list(dict.fromkeys(key for row in cells.values() for key in row))
    rows = [[name, *(row.get(key, "") for key in keys)] for name, row in cells.items()]
    return ResultTable(["", *keys], rows)
