"""What the words around a matrix say: the qubits that its lines stand for, and its unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.errors import InputError
from ses_control.files.grid import Grid, Row
from ses_control.files.units import quote

Qubits = tuple[int, ...]

# As in q2, Q_2, qubit 2, |q2> or q2 (MHz), but not the pair q2-q3.
_QUBIT = re.compile(r"(?i)\W*q(?:ubit)?[ _]?([0-9]{1,6})(?:[\W_](?![\W_]*q?[0-9]).*)?")
# Not the end of a quantity, as in "measured at 5 GHz".
_UNIT = re.compile(r"(?<![0-9A-Za-z])(?<![0-9] )([kKMGg]?)[Hh][Zz]\b")


def qubits_named(grid: Grid, row: Row, labels: list[str]) -> Qubits | None:
    """Their numbers from 1. Labels that count q0, q1, … are a script's names for q1, q2, …"""
    matches = list(map(_QUBIT.fullmatch, labels))
    numbers = [int(match[1]) for match in matches if match]
    if None in matches:
        odd = labels[matches.index(None)]
        in_place = all(int(match[1]) == k for k, match in enumerate(matches, 1) if match)
        if len(numbers) == len(labels) - 1 > 1 and not in_place and not re.match(r"c\d", odd):
            raise grid.error(row, f"The label {quote(odd)} names no qubit, as the others do.")
        return None
    for index, number in enumerate(numbers):
        if number in numbers[:index]:
            raise grid.error(row, f"The label {quote(labels[index])} stands twice. Correct one.")
    if 0 not in numbers:
        return tuple(numbers)
    if max(numbers) >= len(numbers):
        raise grid.error(row, "There is no q0: qubits count from 1. Add 1 to each label.")
    return tuple(number + 1 for number in numbers)


def units_named(words: Iterable[str]) -> set[str]:
    prefixes = {prefix.upper() for word in words for prefix in _UNIT.findall(word)}
    return {f"{prefix.replace('K', 'k')}Hz" for prefix in prefixes}


@dataclass
class QubitOrder:
    """The qubits that all the matrices of an experiment stand for: `use`, or the first labels."""

    qubits: Qubits | None = None
    source: str = "`use` has"

    def arranged(self, values: NDArray[Any], labels: Qubits, name: str) -> NDArray[Any]:
        """`values`, whose lines stand for the rising `labels`, in this order."""
        if self.qubits is None:
            self.qubits, self.source = labels, f"{name} is labelled"
        if labels != tuple(sorted(self.qubits)):
            raise InputError(
                f"Its labels are {_listed(labels)}, but {self.source} {_listed(self.qubits)}. "
                "Make them name the same qubits."
            )
        order = np.searchsorted(labels, self.qubits)
        return values[np.ix_(*(order if size > 1 else [0] for size in values.shape))]


def _listed(qubits: Qubits) -> str:
    return ", ".join(f"q{number}" for number in qubits)
