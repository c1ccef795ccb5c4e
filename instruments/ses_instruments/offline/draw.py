"""The realistic chip: true parameters drawn around its data sheet.

A qubit moves by about 1.4 MHz per mV and a coupler by 0.6, so 1% of crosstalk from a coupler at
full swing is about 1.2 MHz on a qubit.
"""

import math
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ses_control.device import Device
from ses_control.values.graph import Graph
from ses_instruments.chip.readout import NOISE_WINDOW
from ses_instruments.chip.truth import ChipTruth
from ses_instruments.offline.sheets import PI_DURATION, TONE

FULL_COUPLING = 50e6


def draw_chip(
    graph: Graph, seed: int, cables: dict[str, str], sheet: dict[str, Any] | None = None
) -> ChipTruth:
    """`sheet` gives the idle frequencies and fixed couplings, if there are any."""
    size, names = graph.size, graph.flux_lines
    rng = np.random.default_rng(seed)
    crosstalk = rng.normal(0, 0.01, (len(names), len(names))).round(6)
    np.fill_diagonal(crosstalk, 1)
    # Parking errors and residual couplings are those at the data sheet's biases.
    qubits = {name: {"readout_frequency": 7e9} for name in names[:size]}
    design = Device.model_validate(sheet or {"graph": graph, "qubits": qubits})
    felt = crosstalk @ design.parking
    parts = {}
    for name, volts, idle in zip_longest(names, felt, design.idle_frequencies):
        parts[name] = _line(rng) | (_qubit(rng, volts, idle) if idle else _coupler(rng, volts))
    for name, coupler in design.couplers.items():
        if coupler.fixed is not None:
            parts[name] = {"fixed": coupler.fixed * rng.uniform(0.9, 1.1)}
    return ChipTruth.model_validate(
        {
            "size": size,
            "graph": graph.written,
            "cables": cables,
            "qubits": {name: rounded(parts[name]) for name in graph.qubit_names},
            "couplers": {name: rounded(parts[name]) for name in graph.coupler_names},
            "crosstalk": crosstalk,
        }
    )


def _line(rng: np.random.Generator) -> dict[str, Any]:
    return {
        "delay": rng.uniform(-1e-9, 1e-9),
        "bandwidth": 300e6 * rng.uniform(0.9, 1.1),
        "tail": rng.choice([-1, 1]) * rng.uniform(0.02, 0.08),
        "tail_time": rng.uniform(8e-9, 100e-9),
    }


def _qubit(rng: np.random.Generator, felt: float, idle: float) -> dict[str, Any]:
    top, anharmonicity = 6e9 + rng.uniform(-50e6, 50e6), -250e6
    flux_period = 4.0 / rng.uniform(0.9, 1.1)
    height = (idle + rng.uniform(-30e6, 30e6) - anharmonicity) / (top - anharmonicity)
    t1 = rng.uniform(20e-6, 50e-6)
    return {
        "max_frequency": top,
        "sweet_spot": felt - flux_period * math.acos(height**2) / math.pi,
        "flux_period": flux_period,
        "rabi_rate": 1 / (0.1 * rng.uniform(0.9, 1.1) * PI_DURATION),
        "t1": t1,
        "t2": rng.uniform(10e-6, 30e-6),
    } | _blobs(rng, t1)


def _blobs(rng: np.random.Generator, t1: float) -> dict[str, Any]:
    """Noise and decay that give the drawn errors, with the threshold midway between the blobs."""
    p1_given_0 = rng.uniform(0.005, 0.02)
    margin = -ndtri(p1_given_0)
    p0_given_1 = rng.uniform(max(0.02, missed(margin, t1) + 1e-4), 0.08)
    centre = complex(*rng.normal(0, 0.1, 2))
    arm = 0.25 * np.exp(2j * np.pi * rng.random())
    return {
        "ground_iq": ((centre - arm).real, (centre - arm).imag),
        "excited_iq": ((centre + arm).real, (centre + arm).imag),
        "noise": TONE * abs(arm) / margin,
        "readout_lifetime": 1e-6
        * brentq(lambda us: missed(margin, us * 1e-6) - p0_given_1, 1, 1e6 * t1),
    }


def missed(margin: float, lifetime: float) -> float:
    """P(0 given 1), for blobs `margin` standard deviations from the threshold."""
    decayed_at = (np.arange(2000) + 0.5) / 2000
    rate = NOISE_WINDOW / lifetime
    decayed = rate * np.exp(-rate * decayed_at) * ndtr(margin * (1 - 2 * decayed_at))
    return float(math.exp(-rate) * ndtr(-margin) + decayed.mean())


def _coupler(rng: np.random.Generator, felt: float) -> dict[str, Any]:
    strength = 80e6 * rng.uniform(0.95, 1.05) * (-1 if rng.random() < 0.2 else 1)
    period = 0.8 * abs(strength) / 80e6 / rng.uniform(0.9, 1.1)
    skew = rng.uniform(-0.08, 0.08)
    level = rng.uniform(-3e6, 3e6) / strength
    sine = 2 * level / (1 + math.sqrt(1 + 4 * skew * level))
    pull_first, pull_second = rng.uniform(-3e6, 3e6, 2) * (strength / FULL_COUPLING) ** 2
    return {
        "strength": strength,
        "zero": felt - period * math.asin(sine) / (2 * math.pi),
        "period": period,
        "skew": skew,
        "pull_first": pull_first,
        "pull_second": pull_second,
    }


def rounded(values: Any) -> Any:
    """Eight digits, so that the files are readable and still hold the chip exactly."""
    if isinstance(values, dict):
        return {key: rounded(value) for key, value in values.items()}
    if isinstance(values, tuple | list):
        return tuple(map(rounded, values))
    return None if values is None else float(f"{values:.8g}")
