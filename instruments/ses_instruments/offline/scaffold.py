"""The parts of an offline lab that every backend shares: timing, device and chip file."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from ses_control.backend import LabRequest
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.device import Coupler, Qubit
from ses_control.device.parameters import show_value
from ses_control.values.graph import Graph, qubit_name
from ses_instruments.chip.truth import ChipTruth, nominal_resonator
from ses_instruments.offline import draw

SHEET_KEYS = {
    *("limit", "delay", "bandwidth", "tail", "tail_time"),
    *("max_frequency", "anharmonicity", "sweet_spot", "flux_period", "pi_amplitude", "pi_duration"),
    *("t1", "t2", "p1_given_0", "p0_given_1"),
    *("readout_amplitude", "readout_angle", "readout_threshold"),
    *("strength", "zero", "period", "skew", "pull_first", "pull_second"),
}

SETUP = """\
# A lab for ses-control. Values take units; a bare number is in SI.
format: 1
{hardware}
wiring:                     # flux lines q and c, drive lines d, readout lines r
{wiring}

timing:
  envelope: square          # or smooth, with edges of length `rise`
  gap: 0 ns                 # between steps
  readout: 1 us
  reset: 199 us             # wait after the readout

# What the control code believes. `ses calibrate` lays its results over these values, in a
# folder beside this file, and never edits it.
device:
  graph: {graph}
  g_max: 50 MHz
  parking_frequency: 5.5 GHz
{device}
"""

CHIP = """\
# The truth about the simulated chip. Only the simulation reads this file.
# Whatever it leaves out is as on the ideal chip.
format: 1
size: {size}
graph: {graph}
drift: {{rms: 0 Hz, time: 3600 s, age: 0 s}}   # give an rms and an age to let the qubits wander
cables:                     # where each line is really plugged in
{cables}
{parts}"""


def graph_of(request: LabRequest) -> Graph:
    if not 2 <= request.qubits <= MAX_SETUP_QUBITS:
        raise InputError(f"A setup has 2 to {MAX_SETUP_QUBITS} qubits, not {request.qubits}.")
    return Graph.parse(request.graph, request.qubits)


def offline_lab(
    request: LabRequest, hardware: str, wiring: Mapping[str, str], limit: float = 0.5
) -> dict[str, str]:
    """A setup and its chip file, as text by file name.

    `hardware` is the backend's own YAML: `backend`, `sample_rate`, `instruments`, and `options`
    that name `chip.yaml`. `limit` is the voltage limit of every flux line.
    """
    graph = graph_of(request)
    written = graph.name or f"[{', '.join(graph.coupler_names)}]"
    files, truth = {}, None
    if request.chip == "realistic":
        truth = draw.draw_chip(graph, request.seed, dict(wiring))
        files["chip_crosstalk.csv"] = _csv(truth.crosstalk)
    device = _data_sheet(request, limit)
    if truth is not None and request.calibrated:
        shared = {"all": {"limit": limit}}
        known = draw.true_device(truth)
        files["crosstalk.csv"] = _csv(known["crosstalk"])
        device = known | {kind: shared | known[kind] for kind in ("qubits", "couplers")}
        device["crosstalk"] = "crosstalk.csv"
    ports = _yaml(wiring, 1)
    files["setup.yaml"] = SETUP.format(
        hardware=hardware, graph=written, wiring=ports, device=_yaml(device, 1, True)
    )
    files["chip.yaml"] = CHIP.format(
        size=request.qubits, graph=written, cables=ports, parts=_true_parts(truth)
    )
    return files


def _data_sheet(request: LabRequest, limit: float) -> dict[str, Any]:
    qubit = Qubit(readout_frequency=7e9, limit=limit).model_dump(include=SHEET_KEYS)
    coupler = Coupler(limit=limit).model_dump(include=SHEET_KEYS)
    if request.chip == "realistic":
        qubit |= draw.DATA_SHEET_LINE | draw.DATA_SHEET_QUBIT
        coupler |= draw.DATA_SHEET_LINE
    own = {
        qubit_name(index): {"readout_frequency": nominal_resonator(index)}
        for index in range(request.qubits)
    }
    return {
        "calibrated": request.chip == "ideal",
        "qubits": {"all": qubit} | own,
        "couplers": {"all": coupler},
    }


def _true_parts(truth: ChipTruth | None) -> str:
    if truth is None:
        return ""
    parts = truth.model_dump(include={"qubits", "couplers"}, exclude_defaults=True)
    return _yaml(parts | {"crosstalk": "chip_crosstalk.csv"}, 0) + "\n"


def _yaml(values: Mapping[str, Any], depth: int, explain: bool = False) -> str:
    """Block YAML with units; with `explain`, the entries under `all` get their descriptions."""
    lines = []
    for key, value in values.items():
        head = f"{'  ' * depth}{key}:"
        if key == "calibrated" and value:
            lines.append(f"{head} true          # of the simulated chip; false for a real one")
        elif not isinstance(value, dict):
            lines.append(f"{head} {_scalar(key, value)}")
        elif explain and key == "all":
            lines += [head, *(_explained(field, each, depth + 1) for field, each in value.items())]
        else:
            lines += [head, _yaml(value, depth + 1, explain)]
    return "\n".join(lines)


def _explained(field: str, value: Any, depth: int) -> str:
    line = _yaml({field: value}, depth)
    description = (Coupler.model_fields | Qubit.model_fields)[field].description
    return f"{line:36}# {description}" if description else line


def _scalar(key: str, value: Any) -> str:
    if isinstance(value, str | tuple):
        return value if isinstance(value, str) else str(list(value))
    return show_value(key, value, digits=9).replace("µ", "u")


def _csv(matrix: Any) -> str:
    text = io.StringIO()
    np.savetxt(text, matrix, fmt="%.6f", delimiter=",")
    return text.getvalue()
