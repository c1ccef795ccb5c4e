"""The parts of an offline lab that every backend shares: timing, device and chip file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ses_control.backend import LabRequest
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.device import Coupler, Qubit, keys
from ses_control.files.units import show
from ses_control.values.graph import Graph
from ses_instruments.chip.effects import GmonEffects, TransmonEffects
from ses_instruments.chip.truth import ChipTruth, Truth
from ses_instruments.offline import sheets
from ses_instruments.offline.draw import draw_chip
from ses_instruments.offline.draw_circuits import draw_circuit
from ses_instruments.offline.known import true_device
from ses_instruments.offline.writing import CHIP_UNITS, Writer

MOST_LINES = 820  # of a chip with crosstalk: those of 40 qubits on the complete graph
MOST_TRANSMONS = 64  # with their couplers, 176 modes
MOST_BANDS = 4  # of idle frequencies
HEAD_KEYS = "format", "circuit", "size", "graph"
EFFECTS = {"gmon": GmonEffects.model_fields, "transmon": TransmonEffects.model_fields}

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
{device}
"""

CHIP = """\
# The truth about the simulated chip. Only the simulation reads this file.
# Whatever it leaves out is as on a flawless chip.
{head}
drift: {{rms: 0 Hz, time: 3600 s, age: 0 s}}   # give an rms and an age to let the qubits wander
cables:                     # where each line is really plugged in
{cables}
{parts}"""


def graph_of(request: LabRequest) -> Graph:
    """The graph of a request that an offline lab can meet."""
    if not 2 <= request.qubits <= MAX_SETUP_QUBITS:
        raise InputError(f"A setup has 2 to {MAX_SETUP_QUBITS} qubits, not {request.qubits}.")
    graph, chip = Graph.parse(request.graph, request.qubits), request.chip
    if request.fixed is not None:
        graph = graph.with_fixed(graph.pairs)
        _check_fixed(request.fixed, chip, graph)
    if chip != "ideal" and len(graph.flux_lines) > MOST_LINES:
        raise InputError(
            f"The {chip} chip has up to 40 qubits on the complete graph, or {MOST_LINES} flux "
            f"lines, not {len(graph.flux_lines):,}. Give fewer qubits, or a sparser graph."
        )
    if chip == "transmon":
        _check_transmon(graph)
    if chip not in EFFECTS and (request.cold or request.without):
        flag = "--cold" if request.cold else "--without"
        raise InputError(f"{flag} needs a chip built from its circuit: gmon or transmon.")
    if unknown := [effect for effect in request.without if effect not in EFFECTS[chip]]:
        raise InputError(
            f"The {chip} chip has no effect '{unknown[0]}'. It has {', '.join(EFFECTS[chip])}."
        )
    return graph


def _check_fixed(coupling: float, chip: str, graph: Graph) -> None:
    most = 0.9 * sheets.G_MAX[chip]  # the true ones differ by up to 10%
    if not 1e3 <= abs(coupling) <= most:
        raise InputError(
            f"A fixed coupling on the {chip} chip is 1 kHz to {show(most, 'Hz')}, "
            f"of either sign, not {show(coupling, 'Hz')}. Give a unit, as in 8 MHz."
        )
    if len(np.unique(sheets.bands(graph))) > MOST_BANDS:
        raise InputError(
            "With fixed couplers neighbours must idle apart, and this graph has too many for "
            "that. Give a sparser one, such as a chain or a grid."
        )


def _check_transmon(graph: Graph) -> None:
    if max(map(len, graph.neighbours)) > 4 or sheets.bands(graph).max() > 2:
        raise InputError(
            "The transmon chip is a chain, a ring or a grid, where no qubit has over four "
            "neighbours and these can idle apart. Give one, as in --graph chain."
        )
    if graph.size > MOST_TRANSMONS:
        raise InputError(f"The transmon chip has up to {MOST_TRANSMONS} qubits, not {graph.size}.")


def offline_lab(
    request: LabRequest, hardware: str, wiring: Mapping[str, str], limit: float = 0.5
) -> dict[str, str]:
    """A setup and its chip file, as text by file name.

    `hardware` is the backend's own YAML: `backend`, `sample_rate`, `instruments`, and `options`
    that name `chip.yaml`. `limit` is the voltage limit of every flux line.
    """
    graph = graph_of(request)
    device = sheets.data_sheet(request, graph, sheets.COLD_LIMIT if request.cold else limit)
    truth: Truth = ChipTruth(size=graph.size, graph=graph.written, cables=dict(wiring))
    if request.chip == "realistic":
        truth = draw_chip(graph, request.seed, dict(wiring), device)
    elif request.chip != "ideal":
        truth = draw_circuit(request, graph, dict(wiring))
    if request.calibrated and request.chip != "ideal":
        device = true_device(truth, device)

    def note(path: tuple[str, ...]) -> str | None:
        if path == ("calibrated",) and device["calibrated"]:
            return "Of the simulated chip; false for a real one."
        known = (Coupler.model_fields | Qubit.model_fields).get(path[-1])
        return known.description if known and path[1:-1] == ("all",) else None

    writer = Writer(keys.UNITS, note=note)
    setup = SETUP.format(
        hardware=hardware, wiring=writer.block(wiring, 1), device=writer.block(device, 1)
    )
    return writer.files | {"setup.yaml": setup} | _chip_files(truth)


def _chip_files(truth: Truth) -> dict[str, str]:
    def note(path: tuple[str, ...]) -> str | None:
        fields = EFFECTS["gmon"] | EFFECTS["transmon"]
        return fields[path[1]].description if path[0] == "effects" else None

    values: dict[str, Any] = dict(truth)
    head: dict[str, Any] = {key: values[key] for key in HEAD_KEYS if key in values}
    head |= truth.model_dump(include={"effects", "time_of_flight"})
    parts = truth.model_dump(include={"qubits", "couplers"}, exclude_defaults=True)
    parts |= {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
    writer = Writer(CHIP_UNITS, "chip_", note)
    text = CHIP.format(
        head=writer.block(head),
        cables=writer.block(truth.cables, 1),
        parts=writer.block(parts) + "\n" * bool(parts),
    )
    return writer.files | {"chip.yaml": text}
