"""Quantities with units, read and written."""

from quantiphy import Quantity


def show(value: float, unit: str, digits: int = 4) -> str:
    """`show(3.45e-9, "s")` is "3.45 ns"."""
    return str(Quantity(value, unit).render(prec=digits - 1))
