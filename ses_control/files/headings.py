"""What the words around a matrix say: the qubits that its lines stand for, and its unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.errors import InputError
from ses_control.files.units import quote

Qubits = tuple[int, ...]

# q2, Q_2, qubit 2, |q2> or q2 (MHz), but not the pair q2-q3.
_QUBIT = re.compile(r"(?i)\W*q(?:ubit|b)?[ _]?([0-9]{1,6})(?:[\W_](?![\W_]*q?[0-9]).*)?")
# c1_2, C2-1, c12, coupler 1 2 or q1-q2, and then a remark such as (V).
_COUPLER = re.compile(
    r"(?i)(?:(?:t?c|coupler)[ _]?q?|q)(?:([0-9]{1,6})(?:[\W_]q?|q)([0-9]{1,6})|([1-9])([1-9]))"
    r"(?:[\W_]\D*)?"
)
_NUMBERED = re.compile(r"(\D*)([0-9]{1,6})(\D*)")
# Not the end of a quantity, as in "measured at 5 GHz".
_UNIT = re.compile(r"(?<![0-9A-Za-z])(?<![0-9] )(mhz|[kKMGg]?[Hh][Zz])\b")
_SCALE = re.compile(r"(?i)(?<![0-9])(?<![0-9] )(%|\bper ?cent\b|\bdB\b)")


def qubits_named(labels: list[str]) -> Qubits | None:
    """Their numbers from 1. Labels that count q0, q1, … are a script's names for q1, q2, …"""
    matches = list(map(_QUBIT.fullmatch, labels))
    numbers = [int(match[1]) for match in matches if match]
    if None in matches:
        odd = labels[matches.index(None)]
        in_place = all(int(match[1]) == k for k, match in enumerate(matches, 1) if match)
        if len(numbers) == len(labels) - 1 > 1 and not in_place and not _COUPLER.fullmatch(odd):
            raise InputError(f"The label {quote(odd)} names no qubit, as the others do.")
        return None
    for index, number in enumerate(numbers):
        if number in numbers[:index]:
            raise InputError(f"The label {quote(labels[index])} stands twice. Correct one.")
    if 0 not in numbers:
        return tuple(numbers)
    if max(numbers) >= len(numbers):
        raise InputError("There is no q0: qubits count from 1. Add 1 to each label.")
    return tuple(number + 1 for number in numbers)


def lines_named(labels: list[str]) -> list[Qubits] | None:
    """The qubit or the pair of each label, if all name flux lines."""
    lines: list[Qubits] = []
    for label in labels:
        if not (match := _QUBIT.fullmatch(label) or _COUPLER.fullmatch(label)):
            return None
        lines.append(tuple(sorted(int(number) for number in match.groups() if number)))
    from_zero = (0,) in lines
    return [tuple(number + from_zero for number in line) for line in lines]


def check_order(labels: list[str], row_labels: list[str] | None = None) -> None:
    """These entries are taken by position, so labels that say otherwise must not pass unnoticed."""
    numbered = [match for match in map(_NUMBERED.fullmatch, labels) if match]
    if lines := lines_named(labels):
        ranks: list[Any] = [(len(line), line) for line in lines]
        order = "the order q1, q2, …, then c1_2, c1_3, …"
    elif len(numbered) == len(labels) and len({each.group(1, 3) for each in numbered}) == 1:
        ranks, order = [int(each[2]) for each in numbered], "rising order, or label them q1, q2, …"
    elif row_labels and sorted(labels) == sorted(row_labels):
        ranks, order = list(map(row_labels.index, labels)), "the same order."
    else:
        return
    for label, (_, expected) in zip(labels, sorted(zip(ranks, labels, strict=True)), strict=True):
        if label != expected:
            raise InputError(
                f"The label {quote(label)} stands where {quote(expected)} belongs. Put rows and "
                f"columns in {order}"
            )


def units_named(words: Iterable[str]) -> set[str]:
    prefixes = {unit[:-2].upper() for word in words for unit in _UNIT.findall(word)}
    return {f"{prefix.replace('K', 'k')}Hz" for prefix in prefixes}


def scales_named(words: Iterable[str]) -> set[str]:
    """Per cent and decibels, in which no matrix is read."""
    return {scale for word in words for scale in _SCALE.findall(word)}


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
