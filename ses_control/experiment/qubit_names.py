"""The qubit to excite, written as 3, as q3, or as the bitstring 001."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_QUBITS
from ses_control.files.bitstrings import bits_in
from ses_control.files.location import LocatedError, Location
from ses_control.files.schema import Count
from ses_control.files.units import quote, read_count

_NAME = re.compile(r"[qQ]([0-9]{1,6})")


class Named(int):
    """Written as q10, which is no bitstring."""


class Bits(int):
    """Text of zeros and ones. Until the size is known, it has the value that it has in decimal."""

    digits: str
    is_sure: bool
    """Whether it cannot be a qubit's number."""

    @classmethod
    def of(cls, digits: str, is_ket: bool = False) -> Self:
        bits = cls(digits[-9:])
        bits.digits = digits
        bits.is_sure = is_ket or digits[0] == "0" or int(digits[:9]) > MAX_QUBITS
        return bits


def read_qubit(written: Any) -> int:
    if isinstance(written, Bits | Named):
        return written
    if isinstance(written, str):
        if digits := bits_in(written):
            if len(digits) > MAX_QUBITS:
                raise InputError(f"The bitstring is for over {MAX_QUBITS} qubits. Shorten it.")
            return Bits.of(digits, is_ket="|" in written)
        if name := _NAME.fullmatch(written.strip()):
            return Named(name[1])
    try:
        number = read_count(written)
    except InputError:
        raise InputError(
            f"Found {quote(written)}. Give a qubit as a whole number or as in q3, or a bitstring "
            "such as 001."
        ) from None
    if abs(number) >= 10**MAX_QUBITS:
        raise InputError(f"There is no qubit with so long a number. Give 1 to {MAX_QUBITS}.")
    return Bits.of(str(number)) if number > MAX_QUBITS and bits_in(str(number)) else number


def qubit_meant(at: Location, start: int, used: Sequence[int], chip: int | None) -> int:
    """A bitstring has a digit for each qubit in use, as in a histogram, or for each on the chip."""
    digits = start.digits if isinstance(start, Bits) else bits_in(str(start))
    if digits is None or isinstance(start, Named):
        return int(start)
    is_sure = isinstance(start, Bits) and start.is_sure
    qubits = used if len(digits) == len(used) else range(1, (chip or 0) + 1)
    if not is_sure and (start in used or len(digits) != len(qubits)):
        as_bits = qubits[0] if len(digits) == len(qubits) and digits.count("1") == 1 else start
        if isinstance(start, Bits) and as_bits != start:
            raise LocatedError(
                at,
                f"'{digits}' is ambiguous: qubit {start:d}, or the bitstring of q{as_bits}. "
                f"Write q{start:d} or q{as_bits}.",
            )
        return int(start)
    if len(digits) != len(qubits):
        raise LocatedError(
            at,
            f"The bitstring {quote(digits)} has {len(digits)} digits, but the experiment is for "
            f"{len(used)} qubits. Give a digit for each, or name the qubit, as in q{used[-1]}.",
        )
    if (excited := digits.count("1")) != 1:
        raise LocatedError(
            at,
            f"The bitstring {quote(digits)} has {excited} excitations. A state of the "
            "single-excitation subspace has exactly one 1.",
        )
    return qubits[digits.index("1")]


def _not_bits(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    if len(digits := bits_in(written) or "") > 2 and digits[0] == "0" and int(digits[-9:]) > 1:
        raise InputError(
            f"{quote(written)} is ambiguous: a bitstring, or a number. Give the qubit's number, "
            "with no zero before it."
        )
    return name[1] if (name := _NAME.fullmatch(written.strip())) else written


_SCHEMA = {"type": ["integer", "string"], "pattern": r"^\s*[|qQ]?\s*[0-9]"}

Start = Annotated[int, PlainValidator(read_qubit), PlainSerializer(int), WithJsonSchema(_SCHEMA)]
QubitNumber = Annotated[Count, BeforeValidator(_not_bits), WithJsonSchema(_SCHEMA)]
