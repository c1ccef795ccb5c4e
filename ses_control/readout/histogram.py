"""The Histogram: only the bitstrings that occurred, so its size never goes as 2^n."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.arrays import BoolArray, IntArray, frozen


@dataclass(frozen=True, eq=False)
class Histogram:
    """Distinct rows of `bits`, shape (rows, qubits), in rising order, and the count of each."""

    bits: BoolArray
    counts: IntArray

    @classmethod
    def of(cls, bits: BoolArray, counts: IntArray | None = None) -> "Histogram":
        """From one row per shot, or from rows that may repeat and their counts."""
        qubits, keys = bits.shape[1], _keys(bits)
        if counts is None:
            distinct, totals = np.unique(keys, return_counts=True)
        else:
            distinct, row = np.unique(keys, return_inverse=True)
            totals = np.bincount(row, counts, len(distinct)).astype(np.int64)
        return cls(frozen(_bits(distinct, qubits), bool), frozen(totals, np.int64))

    @classmethod
    def total(cls, histograms: Iterable["Histogram"]) -> "Histogram":
        """The sum of one histogram or more."""
        parts = list(histograms)
        if len(parts) == 1:
            return parts[0]
        bits, counts = zip(*((part.bits, part.counts) for part in parts), strict=True)
        return cls.of(np.concatenate(bits), np.concatenate(counts))

    @classmethod
    def from_dict(cls, counts: Mapping[str, int], qubits: int) -> "Histogram":
        characters = np.frombuffer("".join(counts).encode("ascii"), np.uint8)
        bits = characters.reshape(len(counts), qubits) == ord("1")
        return cls.of(bits, np.fromiter(counts.values(), np.int64, len(counts)))

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram.total([self, other])

    @property
    def qubits(self) -> int:
        return int(self.bits.shape[1])

    @property
    def shots(self) -> int:
        return int(self.counts.sum())

    def among(self, qubits: Sequence[int]) -> "Histogram":
        """Of those qubits in that order, whatever the others read."""
        return Histogram.of(self.bits[:, list(qubits)], self.counts)

    def as_dict(self) -> dict[str, int]:
        """Counts by bitstring, the commonest first. Qubit 1 is the leftmost character."""
        order = np.argsort(-self.counts, kind="stable")
        characters = self.bits[order].astype(np.uint8) + ord("0")
        strings = characters.view(f"S{self.qubits}").ravel().astype(str)
        return dict(zip(strings.tolist(), self.counts[order].tolist(), strict=True))


def _keys(bits: BoolArray) -> NDArray[Any]:
    """One sortable value per row: an integer where it fits, since those sort much faster."""
    rows, qubits = bits.shape
    width = next((size for size in (2, 4, 8) if qubits <= 8 * size), -(-qubits // 8))
    padded = np.zeros((rows, 8 * width), bool)
    padded[:, :qubits] = bits
    packed = np.packbits(padded)
    return packed.view(f">u{width}").astype(f"u{width}") if width <= 8 else packed.view(f"V{width}")


def _bits(keys: NDArray[Any], qubits: int) -> BoolArray:
    packed = keys.astype(keys.dtype.newbyteorder(">")).view(np.uint8)
    return np.unpackbits(packed.reshape(len(keys), keys.itemsize), axis=1, count=qubits).view(bool)
