"""Data sheets: what a chip's design gives, as the `device` of a setup."""

from typing import Any

import networkx as nx
import numpy as np

from ses_control.backend import LabRequest
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.graph import Graph
from ses_instruments.chip.truth import nominal_resonator

PARKING = 5.5e9
TONE = 0.02
PI_DURATION = 20e-9
FLIGHT = 200e-9
G_MAX = {"ideal": 50e6, "realistic": 50e6, "gmon": 50e6, "transmon": 20e6}
IDLE_OFFSETS = 60e6, 120e6  # from the parking frequency, to either side

# A new chip's sweet spots lie anywhere, so its lines must reach across a whole flux quantum.
COLD_PERIOD = 0.9
COLD_LIMIT = 0.7

LINE = {"delay": 0.0, "bandwidth": None, "tail": 0.0, "tail_time": 30e-9}
QUBIT = {
    "max_frequency": 6e9,
    "anharmonicity": -250e6,
    "sweet_spot": -0.6,
    "flux_period": 4.0,
    "pi_amplitude": 0.1,
    "pi_duration": PI_DURATION,
    "t1": None,
    "t2": None,
    "readout_amplitude": TONE,
    "readout_angle": 0.0,
    "readout_threshold": 0.0,
    "p1_given_0": 0.0,
    "p0_given_1": 0.0,
}
SINE = {"strength": 80e6, "zero": 0.0, "period": 0.8, "skew": 0.0}
PULLS = {"pull_first": 0.0, "pull_second": 0.0}
MODE = {
    "max_frequency": 11e9,
    "anharmonicity": -200e6,
    "sweet_spot": -0.28,
    "flux_period": COLD_PERIOD,
    "to_first": 130e6,
    "to_second": 130e6,
    "direct": 7.5e6,
}
FLAWED_LINE = {"bandwidth": 300e6}
FLAWED_QUBIT = {"t1": 35e-6, "t2": 20e-6, "p1_given_0": 0.0125, "p0_given_1": 0.05}


def data_sheet(request: LabRequest, graph: Graph, limit: float) -> dict[str, Any]:
    flawed = request.chip != "ideal"
    line = {"limit": limit} | LINE | (FLAWED_LINE if flawed else {})
    qubit = line | QUBIT | (FLAWED_QUBIT if flawed else {})
    if request.cold:
        qubit |= {"sweet_spot": 0.0, "flux_period": COLD_PERIOD}
    own: dict[str, dict[str, Any]] = {
        name: {"readout_frequency": nominal_resonator(index)}
        for index, name in enumerate(graph.qubit_names)
    }
    if idles_apart(request):
        for values, frequency in zip(own.values(), idle_frequencies(graph), strict=True):
            values["idle_frequency"] = float(frequency)
    sheet: dict[str, Any] = {
        "graph": graph.written,
        "g_max": G_MAX[request.chip],
        "parking_frequency": PARKING,
        "calibrated": not flawed,
    }
    if request.chip in ("gmon", "transmon") and not request.cold:
        sheet["time_of_flight"] = FLIGHT
    coupler = line | _coupler(request) if request.fixed is None else {"fixed": request.fixed}
    return sheet | {"qubits": {"all": qubit} | own, "couplers": {"all": coupler}}


def _coupler(request: LabRequest) -> dict[str, Any]:
    if request.chip == "transmon":
        mode = MODE | ({"sweet_spot": 0.0} if request.cold else {})
        curve = {"kind": "mode", **mode, "exponent": 0.0}
        return {"range": (-G_MAX["transmon"], 0.0), "curve": curve}
    return SINE | PULLS | ({"period": COLD_PERIOD} if request.cold else {})


def idles_apart(request: LabRequest) -> bool:
    """Calibration chooses for a cold chip, unless its couplers cannot be turned off."""
    return request.fixed is not None or (request.chip == "transmon" and not request.cold)


def idle_frequencies(graph: Graph) -> FloatArray:
    """Neighbours lie on either side of the parking frequency, and next neighbours differ too.

    A graph with an odd loop needs further bands, each as far from the last.
    """
    band, near = bands(graph), nx.power(_links(graph), 2)
    near.remove_edges_from([(a, b) for a, b in near.edges if band[a] != band[b]])
    rungs = nx.greedy_color(near, "largest_first")
    rung = np.array([rungs[qubit] for qubit in range(graph.size)])
    low, high = IDLE_OFFSETS
    if band.max() > 1:
        return np.asarray(PARKING + 2 * low * (1 - band))
    offsets = low + (high - low) * rung / max(1, rung.max())
    return np.asarray(PARKING + (offsets * (1 - 2 * band)).round(-6))


def bands(graph: Graph) -> IntArray:
    """A number for each qubit, which differs between neighbours."""
    colours = nx.greedy_color(_links(graph), "DSATUR")
    return np.array([colours[qubit] for qubit in range(graph.size)])


def _links(graph: Graph) -> Any:
    links = nx.empty_graph(graph.size)
    links.add_edges_from(graph.pairs)
    return links
