"""The realistic chip: the data sheet, and true parameters drawn around it."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.values.graph import Graph, qubit_name
from ses_instruments.chip.readout import NOISE_WINDOW
from ses_instruments.chip.truth import ChipTruth, TrueQubit, nominal_resonator

MOST_QUBITS = 40  # the crosstalk matrix grows as the fourth power
PARKING = 5.5e9
FULL_COUPLING = 50e6
TONE = 0.02
PI_DURATION = 20e-9

DATA_SHEET_LINE = {"bandwidth": 300e6}
DATA_SHEET_QUBIT = {"t1": 35e-6, "t2": 20e-6, "p1_given_0": 0.0125, "p0_given_1": 0.05}


def draw_chip(graph: Graph, seed: int, cables: dict[str, str]) -> ChipTruth:
    size = graph.size
    if size > MOST_QUBITS:
        raise InputError(f"The realistic chip has up to {MOST_QUBITS} qubits, not {size}.")
    rng = np.random.default_rng(seed)
    names = graph.flux_lines
    crosstalk = rng.normal(0, 0.01, (len(names), len(names))).round(6)
    np.fill_diagonal(crosstalk, 1)
    # Parking errors and residual couplings are those at the data sheet's biases.
    qubits = {name: {"readout_frequency": 7e9} for name in names[:size]}
    felt = crosstalk @ Device.model_validate({"graph": graph, "qubits": qubits}).parking
    parts = {
        name: _rounded(_line(rng) | (_qubit if index < size else _coupler)(rng, felt[index]))
        for index, name in enumerate(names)
    }
    return ChipTruth.model_validate(
        {
            "size": size,
            "graph": graph.written,
            "cables": cables,
            "qubits": {name: parts[name] for name in names[:size]},
            "couplers": {name: parts[name] for name in names[size:]},
            "crosstalk": crosstalk,
        }
    )


def true_device(truth: ChipTruth) -> dict[str, Any]:
    """The `device` of a setup that knows the chip perfectly."""
    qubits = {
        qubit_name(index): _rounded(_known_qubit(index, qubit))
        for index, qubit in enumerate(truth.all_qubits())
    }
    couplers = {name: coupler.model_dump() for name, coupler in truth.couplers.items()}
    return {
        "calibrated": True,
        "qubits": qubits,
        "couplers": couplers,
        "crosstalk": truth.crosstalk,
    }


def _line(rng: np.random.Generator) -> dict[str, Any]:
    return {
        "delay": rng.uniform(-1e-9, 1e-9),
        "bandwidth": 300e6 * rng.uniform(0.9, 1.1),
        "tail": rng.choice([-1, 1]) * rng.uniform(0.02, 0.08),
        "tail_time": rng.uniform(8e-9, 100e-9),
    }


def _qubit(rng: np.random.Generator, felt: float) -> dict[str, Any]:
    top, anharmonicity = 6e9 + rng.uniform(-50e6, 50e6), -250e6
    flux_period = 4.0 / rng.uniform(0.9, 1.1)
    height = (PARKING + rng.uniform(-30e6, 30e6) - anharmonicity) / (top - anharmonicity)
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
    p0_given_1 = rng.uniform(max(0.02, _missed(margin, t1) + 1e-4), 0.08)
    centre = complex(*rng.normal(0, 0.1, 2))
    arm = 0.25 * np.exp(2j * np.pi * rng.random())
    return {
        "ground_iq": ((centre - arm).real, (centre - arm).imag),
        "excited_iq": ((centre + arm).real, (centre + arm).imag),
        "noise": TONE * abs(arm) / margin,
        "readout_lifetime": 1e-6
        * brentq(lambda us: _missed(margin, us * 1e-6) - p0_given_1, 1, 1e6 * t1),
    }


def _missed(margin: float, lifetime: float) -> float:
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


def _known_qubit(index: int, qubit: TrueQubit) -> dict[str, Any]:
    ground, excited = TONE * complex(*qubit.ground_iq), TONE * complex(*qubit.excited_iq)
    axis = (excited - ground) / abs(excited - ground)
    margin = abs(excited - ground) / (2 * qubit.noise)
    readout = {"rabi_rate", "resonator", "ground_iq", "excited_iq", "noise", "readout_lifetime"}
    return qubit.model_dump(exclude=readout) | {
        "pi_amplitude": 1 / (qubit.rabi_rate * PI_DURATION),
        "readout_frequency": qubit.resonator or nominal_resonator(index),
        "readout_angle": float(np.angle(axis)),
        "readout_threshold": ((ground + excited) / 2 / axis).real,
        "p1_given_0": ndtr(-margin),
        "p0_given_1": _missed(margin, qubit.readout_lifetime or math.inf),
    }


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    """Eight digits, so that the files are readable and still hold the chip exactly."""

    def short(value: Any) -> Any:
        return tuple(map(short, value)) if isinstance(value, tuple) else float(f"{value:.8g}")

    return {key: short(value) for key, value in values.items()}
