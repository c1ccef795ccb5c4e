"""The flexible forms that a fit may add to a Device: smooth tables, exponentials, taps and strays.

Each starts as no change at all, and moves along a few directions. Like directions on all parts
are one family, whose prior width the data choose.

- Curves and shifts get splines of 13 knots over the volts that were played, as a `correction`.
- Settling is nine exponentials from 1 to 256 ns, as an `exp_sum` in `filters`.
- Echoes, for reflections and ringing, are 24 taps of 1 ns, as a `fir`.
- `strays` join qubits that share a neighbour, and modes that share a qubit.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.tables import felt_range
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes, Device
from ses_control.device.keys import plain
from ses_control.device.tables import COLUMNS, Correction
from ses_control.values.graph import qubits_of

KNOTS, DEGREES = 13, 10
KNOT_MARGIN = 0.12  # of the probes' range: overshoot, and a spline's ends are straight
TAUS = [1e-9 * 2**power for power in range(9)]
TAPS, TAP_TIME = 24, 1e-9
COUPLER_FORMS = {
    "coupling": ("coupler curves", 1), "frequency": ("mode curves", 20),
    "shift_first": ("shifts", 1), "shift_second": ("shifts", 1),
}  # fmt: skip

NO_SETTLING = {"kind": "exp_sum", "amplitudes": [0.0] * len(TAUS), "taus": TAUS, "gain": 1.0}
NO_ECHO = {
    "kind": "fir", "coefficients": [1.0] + [0.0] * (TAPS - 1), "feedback": [], "tap_time": TAP_TIME,
}  # fmt: skip


class Directions(NamedTuple):
    """One standard deviation of each, as columns over `keys`. `held` keys are not fitted at all."""

    form: str
    keys: list[str]
    matrix: FloatArray
    families: list[str]
    held: tuple[str, ...] = ()


def loosened(device: Device, probes: Probes) -> tuple[Device, list[Directions]]:
    """The same model with every form in place."""
    changes: dict[str, Any] = {}
    directions: list[Directions] = []
    low, high = felt_range(device.model, probes)
    rest = device.model.mix(probes.idle) - device.model.hamiltonian.origins[:, 0]
    for line in np.flatnonzero(device.usable & (high > low)):
        name = device.graph.flux_lines[line]
        directions += _filters(device, name, probes.seconds.max(), changes)
        directions += _correction(
            device, name, rest[line] + low[line], rest[line] + high[line], changes
        )
    directions += _strays(device, changes)
    return device.updated(changes), directions


def tightened(fitted: Device, before: Device) -> Changes:
    """The forms of `fitted` where they differ from `before`, less those that do nothing."""
    changes: dict[str, Any] = {}
    for name, part in fitted.lines.items():
        filters = [each for each in plain(part.filters) if each not in (NO_SETTLING, NO_ECHO)]
        table = plain(part.correction) or {}
        columns = {column: table[column] for column in COLUMNS if any(table.get(column, ()))}
        correction = Correction(volts=table["volts"], **columns) if columns else None
        changes |= {f"{name}.filters": filters, f"{name}.correction": plain(correction)}
    changes["strays"] = {pair: hertz for pair, hertz in fitted.strays.items() if hertz}
    return {key: value for key, value in changes.items() if value != plain(before.value(key))}


def _filters(
    device: Device, name: str, longest: float, changes: dict[str, Any]
) -> Iterator[Directions]:
    changes[f"{name}.filters"] = filters = plain(device.lines[name].filters)

    def path(blank: dict[str, Any], mark: str) -> tuple[str, dict[str, Any]]:
        """Of the filter that an earlier fit left, or else of a new one."""
        alike = [place for place, each in enumerate(filters) if each.get(mark) == blank[mark]]
        filters.extend([] if alike else [blank])
        place = alike[-1] if alike else len(filters) - 1
        return f"{name}.filters.{place}", filters[place]

    at, _ = path(NO_SETTLING, "taus")
    seen = [term for term, tau in enumerate(TAUS) if tau < 1.5 * longest]
    yield Directions(
        "settling",
        [f"{at}.amplitudes.{term}" for term in range(len(TAUS))],
        0.01 * np.eye(len(TAUS))[:, seen],
        [f"settling {term}" for term in seen],
        tuple(f"{at}.taus.{term}" for term in range(len(TAUS))),
    )
    at, fir = path(NO_ECHO, "tap_time")
    # Each echo is taken from the first tap, which leaves the gain alone.
    taps = np.eye(len(fir["coefficients"]))
    yield Directions(
        "echoes",
        [f"{at}.coefficients.{tap}" for tap in range(len(taps))],
        0.004 * (taps[:, 1:] - taps[:, :1]),
        [f"echoes {tap}" for tap in range(1, len(taps))],
    )


def _correction(
    device: Device, name: str, low: float, high: float, changes: dict[str, Any]
) -> Iterator[Directions]:
    middle, half = (low + high) / 2, (high - low) * (0.5 + KNOT_MARGIN)
    knots, old = np.linspace(middle - half, middle + half, KNOTS), device.lines[name].correction
    is_qubit = name in device.qubits
    columns = ["frequency"] if is_qubit else ["coupling", "shift_first", "shift_second"]
    if not is_qubit and name in device.model.hamiltonian.layout.mode_names:
        columns.append("frequency")
    present = {}
    if old is not None:
        # A spline is the same spline on more knots.
        gaps = np.abs(np.subtract.outer(knots, old.volts)).min(axis=1)
        knots = np.union1d(old.volts, knots[gaps > 0.6 * (knots[1] - knots[0])])
        numbers = {field: np.array([getattr(old, field)]) for field in ("volts", *old.columns)}
        present = {column: each[0] for column, each in old.values(numbers, knots[None]).items()}
    table = dict.fromkeys(columns, np.zeros(len(knots))) | present
    changes[f"{name}.correction"] = {"kind": "table", "volts": knots, **table}
    shapes = chebvander(((knots - middle) / half).clip(-1, 1), DEGREES - 1)
    widths = 0.01 * device.g_max * 0.6 ** np.arange(DEGREES)
    for column in columns:
        form, scale = ("qubit curves", 1) if is_qubit else COUPLER_FORMS[column]
        degrees = range(form == "shifts", DEGREES)
        yield Directions(
            form,
            [f"{name}.correction.{column}.{knot}" for knot in range(len(knots))],
            (shapes * scale * widths)[:, degrees],
            [f"{form} {degree}" for degree in degrees],
        )


def _strays(device: Device, changes: dict[str, Any]) -> Iterator[Directions]:
    """Between qubits that share a neighbour, and between coupler modes that share a qubit."""
    graph, modes = device.graph, device.model.hamiltonian.layout.mode_names[device.size :]
    names = graph.qubit_names
    across = {pair for around in graph.neighbours for pair in combinations(sorted(around), 2)}
    pairs = {(names[a], names[b]): "qubits" for a, b in sorted(across - set(graph.pairs))}
    for first, second in combinations(modes, 2):
        if set(qubits_of(first)) & set(qubits_of(second)):
            pairs[first, second] = "couplers"
    known = {frozenset(pair.split("-")): pair for pair in device.strays}
    for ends, kind in pairs.items():
        if device.usable[[graph.line_index[end] for end in ends]].all():
            key = f"strays.{known.get(frozenset(ends), '-'.join(ends))}"
            changes |= {} if frozenset(ends) in known else {key: 0.0}
            width = 0.1e6 if kind == "qubits" else 1e6
            yield Directions("strays", [key], np.array([[width]]), [f"strays of {kind}"])
