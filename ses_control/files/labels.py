"""Entries put in the order that their labels say, whether from a text file or from pandas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ses_control.core.errors import InputError
from ses_control.files.bitstrings import places_named
from ses_control.files.grid import Row
from ses_control.files.headings import Qubits, check_order, lines_named, qubits_named

T = TypeVar("T")
Blame = Callable[[Row, str], InputError]


@dataclass(frozen=True)
class Ordered:
    values: NDArray[Any]
    """In two dimensions."""
    qubits: Qubits | None = None
    """Those that the labels name. The lines of `values` are sorted by them."""
    lines: tuple[list[Qubits], ...] = ()
    """The flux lines that the rows name, and those that the columns name."""


def ordered(
    values: NDArray[Any], down: Row, header: Row | None, above: Sequence[Row], blame: Blame
) -> Ordered:
    """`down` holds the labels of the rows. Those of the columns may be in any row `above`."""
    lines = _Lines(([down], above), values.shape, blame)
    rows, columns = lines.named(qubits_named)
    if rows and columns and set(rows) != set(columns):
        raise blame(down, "The rows and the columns name different qubits. Correct them.")
    if qubits := rows or columns:
        return Ordered(_sorted_by(values, rows or qubits, columns or qubits), tuple(sorted(qubits)))
    first, second = lines.named(places_named)
    if places := first or second:
        return Ordered(_sorted_by(values, first or places, second or places))
    lines.read(down, check_order, down.cells)
    width = values.shape[1]
    for row in above:
        if row is header or (len(row.cells) >= width and lines_named(row.cells[-width:])):
            lines.read(row, check_order, row.cells[-width:], down.cells)
    return Ordered(values, lines=tuple(filter(None, lines.named(lines_named))))


def from_pandas(table: Any) -> Ordered | None:
    """A Series or a DataFrame of numbers. NumPy would drop its labels."""
    if not hasattr(table, "iloc") or (values := np.asarray(table)).dtype.kind not in "iufc":
        return None
    down, across = (
        Row(0, [] if list(labels) == list(range(len(labels))) else list(map(str, labels)))
        for labels in (table.index, getattr(table, "columns", ()))
    )
    values = values[:, None] if values.ndim == 1 else values
    return ordered(values, down, across, [across], lambda _, message: InputError(message))


@dataclass(frozen=True)
class _Lines:
    """For each axis, the rows that may hold its labels, and its length."""

    candidates: tuple[Sequence[Row], Sequence[Row]]
    shape: tuple[int, ...]
    blame: Blame

    def named(self, reader: Callable[[list[str]], T | None]) -> Iterator[T | None]:
        """For each axis, from the last row that has a label for each line, and a corner at most."""
        for rows, count in zip(self.candidates, self.shape, strict=True):
            fitting = (row for row in reversed(rows) if 1 < count <= len(row.cells) <= count + 1)
            found = (self.read(row, reader, row.cells[-count:]) for row in fitting)
            yield next(filter(None, found), None)

    def read(self, row: Row, reader: Callable[..., T], *labels: list[str]) -> T:
        try:
            return reader(*labels)
        except InputError as error:
            raise self.blame(row, str(error)) from None


def _sorted_by(values: NDArray[Any], *labels: Sequence[int]) -> NDArray[Any]:
    for axis, order in enumerate(map(np.argsort, labels)):
        values = values.take(order, axis) if values.shape[axis] == len(order) else values
    return values
