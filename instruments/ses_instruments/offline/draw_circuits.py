"""The gmon and transmon chips: true parameters drawn around their data sheets.

A cold chip is of another design, whatever the seed: its lines take 0.9 V for a flux quantum and
reach ±0.7 V, so that a whole period fits. Its sweet spots are anywhere, its periods 40% off, the
tops of its arcs 150 MHz, and its π amplitudes a factor of 2.5.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ses_control.backend import LabRequest
from ses_control.core.arrays import FloatArray
from ses_control.values.graph import Graph
from ses_instruments.chip.circuits import Squids
from ses_instruments.chip.parts import CircuitQubit, TransmonCoupler
from ses_instruments.chip.truth import CircuitTruth, GmonTruth, TransmonTruth
from ses_instruments.offline import draw_surroundings as surroundings
from ses_instruments.offline import sheets
from ses_instruments.offline.draw import rounded

Part = dict[str, Any]
COLD_PERIODS = 0.6, 1.4  # times the design's


def draw_circuit(request: LabRequest, graph: Graph, cables: dict[str, str]) -> CircuitTruth:
    rng, cold = np.random.default_rng(request.seed), request.cold
    transmon = request.chip == "transmon"
    idle = sheets.idle_frequencies(graph) if sheets.idles_apart(request) else sheets.PARKING
    # Couplers that are off still push each of their qubits down, by about their direct coupling.
    pushed = np.array([len(each) for each in graph.neighbours]) * transmon * (not graph.fixed)
    bare = idle + sheets.MODE["direct"] * pushed
    chip = surroundings.crosstalk(graph, rng)
    # The errors that are drawn are those at the data sheet's biases.
    felt = chip["crosstalk"] @ _design_biases(graph, bare, transmon)

    qubits = [_qubit(rng, felt[index], bare[index], cold) for index in range(graph.size)]
    draw_coupler = _transmon_coupler if transmon else _gmon_coupler
    couplers = [draw_coupler(rng, volts, cold) for volts in felt[graph.size :]]
    parts = [surroundings.line(rng) | part for part in (*qubits, *couplers)]
    if request.fixed is not None:
        parts += [{"fixed": request.fixed * rng.uniform(0.9, 1.1)} for _ in graph.pairs]
    resonators = surroundings.resonators(np.broadcast_to(idle, graph.size), rng, cold)
    chip |= {
        "size": graph.size,
        "graph": graph.written,
        "cables": cables,
        "time_of_flight": 1e-9 * round(rng.uniform(*((150, 350) if cold else (190, 210))), 1),
        "qubits": {
            name: rounded(part | resonator)
            for name, part, resonator in zip(graph.qubit_names, parts, resonators, strict=False)
        },
        "couplers": dict(zip(graph.coupler_names, map(rounded, parts[graph.size :]), strict=True)),
        "effects": dict.fromkeys(request.without, False),
    }
    return (TransmonTruth if transmon else GmonTruth).model_validate(chip)


def _qubit(rng: np.random.Generator, felt: float, wanted: float, cold: bool) -> Part:
    t1 = rng.uniform(20e-6, 50e-6)
    qubit = {
        "max_frequency": 6e9 + rng.uniform(-1, 1) * (150e6 if cold else 50e6),
        "anharmonicity": -250e6 * rng.uniform(0.95, 1.05),
        "asymmetry": rng.uniform(0.1, 0.4),
        "t1": t1,
        "t2": rng.uniform(10e-6, 30e-6),
        "thermal": rng.uniform(0.005, 0.03),
        "frequency_noise": rng.uniform(30e3, 150e3),
        "drive_phase": rng.uniform(-math.pi, math.pi),
    }
    pi_amplitude = 0.1 * (2.5 ** rng.uniform(-1, 1) if cold else rng.uniform(0.9, 1.1))
    qubit["rabi_rate"] = 1 / (pi_amplitude * sheets.PI_DURATION)
    if cold:
        return qubit | _anywhere(rng)
    period = 4.0 / rng.uniform(0.9, 1.1)
    flux = _flux_for(CircuitQubit.model_validate(qubit), wanted + rng.uniform(-30e6, 30e6))
    return qubit | {"sweet_spot": felt - period * flux, "flux_period": period}


def _gmon_coupler(rng: np.random.Generator, felt: float, cold: bool) -> Part:
    """Its weak side reaches as far as the data sheet's sine, and its slope at zero is the same."""
    screening = rng.uniform(0.25, 0.5)
    strength = 80e6 * rng.uniform(0.95, 1.05) * (1 + screening)
    first, second = rng.uniform(0.85, 1.15, 2)
    coupler = {"strength": strength, "screening": screening}
    coupler |= {"shift_first": first, "shift_second": second}
    if cold:
        return coupler | _anywhere(rng)
    period = 0.8 * strength / 80e6 / rng.uniform(0.9, 1.1) * (-1 if rng.random() < 0.2 else 1)
    left = rng.uniform(-3e6, 3e6)
    phase = math.acos(left / (strength - screening * left))
    flux = (phase + screening * math.sin(phase)) / (2 * math.pi)
    return coupler | {"sweet_spot": felt + period * flux, "flux_period": period}


def _transmon_coupler(rng: np.random.Generator, felt: float, cold: bool) -> Part:
    """The strongest that can be drawn turns off at 10.5 GHz, below the lowest top."""
    first, second = rng.uniform(110e6, 150e6, 2)
    coupler = {
        "max_frequency": 11e9 * rng.uniform(0.98, 1.02),
        "anharmonicity": -200e6 * rng.uniform(0.95, 1.05),
        "asymmetry": rng.uniform(0, 0.1),
        "to_first": first,
        "to_second": second,
        "direct": rng.uniform(6e6, 9e6),
    }
    if cold:
        return coupler | _anywhere(rng)
    period = sheets.COLD_PERIOD / rng.uniform(0.9, 1.1)
    frequency = _design_off_point() + rng.uniform(-200e6, 200e6)
    flux = _flux_for(TransmonCoupler.model_validate(coupler), frequency)
    return coupler | {"sweet_spot": felt - period * flux, "flux_period": period}


def _anywhere(rng: np.random.Generator) -> Part:
    period = sheets.COLD_PERIOD * rng.uniform(*COLD_PERIODS)
    return {"sweet_spot": period * rng.uniform(-0.5, 0.5), "flux_period": period}


def _design_biases(graph: Graph, frequencies: FloatArray, transmon: bool) -> FloatArray:
    qubit, mode = CircuitQubit(), TransmonCoupler.model_validate(sheets.MODE)
    biases = [qubit.sweet_spot + qubit.flux_period * _flux_for(qubit, f) for f in frequencies]
    off = mode.sweet_spot + mode.flux_period * _flux_for(mode, _design_off_point())
    return np.array(biases + [off * transmon] * len(graph.tunable))


def _design_off_point() -> float:
    """Where g₁₂ = g₁g₂·(1/(f_c − f) + 1/(f_c + f))."""
    ratio = sheets.MODE["to_first"] * sheets.MODE["to_second"] / sheets.MODE["direct"]
    return ratio + math.hypot(ratio, sheets.PARKING)


def _flux_for(part: CircuitQubit | TransmonCoupler, frequency: float) -> float:
    """In flux quanta from the sweet spot."""
    squid = Squids([part.model_copy(update={"sweet_spot": 0.0, "flux_period": 1.0})])
    return float(brentq(lambda x: squid.frequencies(np.array([[x]])).item() - frequency, 0, 0.5))
