"""Numbers and quantities as people type them, read strictly, and quantities for messages."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from quantiphy import Quantity

from ses_control.core.errors import InputError
from ses_control.core.limits import LARGEST_NUMBER

TOO_LARGE = f"is beyond {LARGEST_NUMBER:g}, which no quantity reaches. Check its exponent."


@dataclass(frozen=True, eq=False)
class Unit:
    """An SI unit, and the power of ten of each spelling. The likeliest spellings come first."""

    symbol: str
    measures: str
    powers: dict[str, int]

    def power(self, spelling: str) -> int | None:
        """Letter case is forgiven, except where it is all that tells milli from mega."""
        spelling = re.sub(r"(?i)sec(ond)?s?$", "s", spelling).replace("μ", "µ")
        spelling = re.sub("^[uU]", "µ", spelling)
        for known, power in self.powers.items():
            if known.lower() == spelling.lower() and (
                known[0] not in "mM" or known[0] == spelling[0]
            ):
                return power
        return None


SECONDS = Unit("s", "a time", {"ns": -9, "µs": -6, "ms": -3, "s": 0, "ps": -12})
HERTZ = Unit("Hz", "a frequency", {"MHz": 6, "GHz": 9, "kHz": 3, "Hz": 0, "GS/s": 9, "MS/s": 6})
VOLTS = Unit("V", "a voltage", {"mV": -3, "V": 0, "µV": -6, "nV": -9})
PLAIN = Unit("", "a plain number", {"rad": 0, "%": -2})
UNITS = (SECONDS, HERTZ, VOLTS, PLAIN)
_COUNT = Unit("", "a count", {})


class PointThousands(float):
    """A number written like `10.000`, which as a count may well mean ten thousand."""


_UNSIGNED = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?"
_QUANTITY = re.compile(rf"([+-]?{_UNSIGNED})\s*([^\W\d][\w/]*|%)?")
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{_UNSIGNED})\s*(?=[+-]))?"
    rf"(?P<sign>\+\s*-|[+-]?)\s*(?:(?P<imaginary>{_UNSIGNED})\s*\*?\s*)?[ijIJ]"
)
_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))


def show(value: float, unit: str, digits: int = 4) -> str:
    """`show(3.45e-9, "s")` is "3.45 ns". Without a unit there is no prefix."""
    if not unit:
        return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"
    text = re.sub(" u", " µ", Quantity(value, unit).render(prec=digits - 1))
    # What is shown gets written into files, so it never takes a prefix that cannot be read back.
    if any(known.symbol == unit and text.split()[-1] not in known.powers for known in UNITS):
        return f"{value:.{digits}g} {unit}"
    return text


def quote(value: Any) -> str:
    """A user's value for a message: short, on one line, and spelled as in YAML."""
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else f"{text[:57]}…"


def ascii_minus(text: str) -> str:
    return text if text.isascii() else text.translate(_MINUS_SIGNS)


def split_quantity(text: str) -> tuple[Decimal, str] | None:
    """The number and the spelling of its unit, which is empty for a bare number."""
    match = _QUANTITY.fullmatch(ascii_minus(text).strip())
    return (Decimal(match[1]), match[2] or "") if match else None


def read_quantity(value: Any, unit: Unit) -> float:
    """A finite number in SI, from a number or from text such as `3.45 ns`."""
    if isinstance(value, str):
        number = _from_text(value, unit)
    elif type(value) is float:
        number = value
    else:
        number = _from_number(value, unit)
    if not math.isfinite(number):
        raise InputError(f"{quote(value)} is not finite. Give {_wanted(unit)}.")
    if abs(number) > LARGEST_NUMBER:
        raise InputError(f"{quote(value)} {TOO_LARGE}")
    return number


def read_count(value: Any) -> int:
    """A whole number, which may be written `1e4`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    text = f"{value:.3f}" if isinstance(value, PointThousands) else value
    if isinstance(text, str) and re.fullmatch(r"[1-9][0-9]{0,2}([.,' \u202f\xa0][0-9]{3})+", text):
        digits = re.sub(r"\D", "", text)
        raise InputError(f"{quote(text)} has a separator. If it means {digits}, write that.")
    try:
        number = read_quantity(value, _COUNT)
    except InputError:
        number = math.nan
    if not number.is_integer():
        raise InputError(f"Found {quote(value)}. Give a whole number, in digits.")
    return int(number)


def complex_or_none(text: str) -> complex | None:
    """`0.1-0.2j`, `(0.1 - 0.2i)`, `-i` or a real number; NaN and infinity too."""
    try:
        return complex(text)
    except ValueError:
        text = ascii_minus(text).strip()
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    if re.fullmatch(rf"[+-]?{_UNSIGNED}", text):
        return complex(float(text))
    if match := _COMPLEX.fullmatch(text):
        sign = -1 if "-" in match["sign"] else 1
        return complex(float(match["real"] or 0), sign * float(match["imaginary"] or 1))
    return None


def hertz_or_none(text: str) -> complex | None:
    """`10 MHz` or `(1+2j) MHz`, in hertz."""
    match = re.fullmatch(r"(?i)(.*?[0-9.ij)])\s*([kMG]?Hz)", text.strip())
    if not match or (power := HERTZ.power(match[2])) is None:
        return None
    if (number := complex_or_none(match[1])) is None:
        return None
    return complex(*(float(Decimal(repr(x)).scaleb(power)) for x in (number.real, number.imag)))


def unit_of(value: Any) -> Unit | None:
    """That of text such as `50 ns`. A plain number has none."""
    parts = split_quantity(value) if isinstance(value, str) else None
    if parts is None or not parts[1] or PLAIN.power(parts[1]) is not None:
        return None
    return next((unit for unit in UNITS if unit.power(parts[1]) is not None), None)


def comma_complaint(text: str) -> str:
    return (
        f"{quote(text)} has a comma, which could be a decimal comma or a separator. "
        f"If it is a decimal comma, write {text.strip().replace(',', '.')[:60]}."
    )


def _from_number(value: Any, unit: Unit) -> float:
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"Found {quote(value)}. Give {_wanted(unit)}.")
    return float(Decimal(value)) if isinstance(value, int) else float(value)


def _from_text(text: str, unit: Unit) -> float:
    if re.search(r"\d,\d", text):
        raise InputError(comma_complaint(text))
    parts = split_quantity(text)
    if parts is None:
        raise InputError(f"{quote(text)} is not a number. Give {_wanted(unit)}.")
    number, spelling = parts
    power = unit.power(spelling) if spelling else 0
    if power is not None:
        # Scaled as a decimal, so that 3.45 ns is the very same float as 3.45e-9.
        return float(number.scaleb(power))
    other = next((other for other in UNITS if other.power(spelling) is not None), None)
    cause = f"is {other.measures}" if other else f"has the unknown unit {quote(spelling)}"
    raise InputError(f"{quote(text)} {cause}. Give {_wanted(unit)}.")


def _wanted(unit: Unit) -> str:
    if not unit.symbol:
        return "a plain number, such as 0.5 or 1e4"
    first, second, third, *_ = unit.powers
    return f"{unit.measures} in {first}, {second} or {third}"
