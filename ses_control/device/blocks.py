"""The parts that share a kind, with their numbers stacked so that its formulas take all at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device.kinds import Kind, Numbers, Parameter, Values

K = TypeVar("K", bound=Kind)


@dataclass(frozen=True, eq=False)
class Block(Generic[K]):
    """The parts that have one kind at one `path`, such as `filters.0.`, with equally long lists.

    `starts` says where in its `Parameter` each field that can be fitted begins.
    """

    kind: type[K]
    path: str
    lines: IntArray
    numbers: Numbers
    lists: frozenset[str]
    starts: Mapping[str, int]

    def entries(self, field: str) -> IntArray:
        """The place of each number in its `Parameter`."""
        numbers = self.numbers[field]
        return self.starts[field] + np.arange(numbers.size).reshape(numbers.shape)

    def with_constant(self, name: str, value: float) -> Self:
        """With a number that no part holds, for the formulas to read."""
        return replace(self, numbers={**self.numbers, name: np.full((len(self.lines), 1), value)})

    def with_values(self, values: Values) -> Self:
        new = {
            field: np.asarray(values[self.path + field], float)[self.entries(field)]
            for field in self.starts
            if self.path + field in values
        }
        return replace(self, numbers={**self.numbers, **new}) if new else self


def gather_blocks(uses: Iterable[tuple[int, type[K], str, object]]) -> tuple[Block[K], ...]:
    """From a line, a kind, its path and the object that holds its fields, for each use."""
    alike = defaultdict(list)
    for line, kind, path, holder in uses:
        lengths = tuple(_length(getattr(holder, field)) for field in kind.NUMBERS) if path else ()
        alike[kind, path, lengths].append((line, holder))
    blocks = []
    for (kind, path, lengths), members in alike.items():
        lines, holders = zip(*members, strict=True)
        length_of = dict(zip(kind.NUMBERS, lengths, strict=False))
        numbers = {
            field: column(holders, field).reshape(len(lines), -1)
            for field in kind.NUMBERS
            if length_of.get(field) != 0
        }
        lists = frozenset(field for field, length in length_of.items() if length)
        blocks.append(Block(kind, path, np.array(lines), numbers, lists, {}))
    return _numbered(blocks)


def blocks_among(blocks: Iterable[Block[K]], lines: IntArray) -> tuple[Block[K], ...]:
    """The blocks of some lines, given in rising order, which are numbered anew."""
    return _numbered(
        replace(
            block,
            lines=np.searchsorted(lines, block.lines[kept]),
            numbers={field: numbers[kept] for field, numbers in block.numbers.items()},
        )
        for block in blocks
        if (kept := np.isin(block.lines, lines)).any()
    )


def parameters_of(blocks: Iterable[Block[K]], names: Sequence[str]) -> dict[str, Parameter]:
    """`names` are those of the flux lines."""
    found: dict[str, Parameter] = {}
    for block in blocks:
        for field in block.starts:
            name, prior, values = (
                block.path + field,
                block.kind.NUMBERS[field],
                block.numbers[field],
            )
            assert prior is not None
            count = values.shape[1]
            ends = [f".{entry}" for entry in range(count)] if field in block.lists else [""]
            scale = np.abs(block.numbers[prior.of]) if prior.of else 1
            own = Parameter(
                np.array([f"{names[line]}.{name}{end}" for line in block.lines for end in ends]),
                values.ravel(),
                np.repeat(block.lines, count),
                np.broadcast_to(prior.width * scale, values.shape).ravel(),
                prior.by_factors,
                prior.bounds,
            )
            found[name] = found[name].joined(own) if name in found else own
    return found


def column(parts: Iterable[object], field: str) -> FloatArray:
    """One parameter of every part. `None`, which means unlimited, reads as infinity."""
    values = (getattr(part, field) for part in parts)
    return np.array([np.inf if value is None else value for value in values], float)


def _length(value: object) -> int | None:
    return len(value) if isinstance(value, tuple) else None


def _numbered(blocks: Iterable[Block[K]]) -> tuple[Block[K], ...]:
    taken: dict[str, int] = defaultdict(int)
    numbered = []
    for block in blocks:
        starts = {}
        for field, numbers in block.numbers.items():
            if block.kind.NUMBERS.get(field) is not None:
                starts[field] = taken[block.path + field]
                taken[block.path + field] += numbers.size
        numbered.append(replace(block, starts=starts))
    return tuple(numbered)
