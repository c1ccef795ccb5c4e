"""The device of a setup that knows its simulated chip."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ses_instruments.chip import Chip
from ses_instruments.chip.parts import CircuitLine, TrueQubit
from ses_instruments.chip.truth import ChipTruth, CircuitTruth, Truth, nominal_resonator
from ses_instruments.offline.draw import missed, rounded
from ses_instruments.offline.known_flux import Scans
from ses_instruments.offline.known_qubits import known_qubits
from ses_instruments.offline.sheets import G_MAX, PARKING, PI_DURATION, TONE

DESIGN = ("limit", "range", "idle_frequency")  # what a calibration leaves as the sheet has it


def true_device(truth: Truth, sheet: dict[str, Any] | None = None) -> dict[str, Any]:
    """The `device` of a setup that knows the chip as well as it can, given its data `sheet`."""
    sheet = sheet or {"graph": truth.graph}
    known = _of_closed_forms(truth) if isinstance(truth, ChipTruth) else _of_circuit(truth, sheet)
    parts = {kind: over_design(sheet.get(kind, {}), known[kind]) for kind in ("qubits", "couplers")}
    return sheet | {"calibrated": True} | known | parts


def _of_circuit(truth: CircuitTruth, sheet: dict[str, Any]) -> dict[str, Any]:
    chip, graph = Chip(truth), truth.layout
    parking = sheet.get("parking_frequency", PARKING)
    curves = Scans(chip, parking, sheet.get("g_max", G_MAX[truth.circuit])).parts()
    true_lines: list[Any] = list(chip.truth.all_lines())
    lines = zip(graph.flux_lines, true_lines, curves, strict=True)
    parts = {name: _known_line(line) | curve for name, line, curve in lines}
    designs = (sheet.get("qubits", {}).get(name, {}) for name in graph.qubit_names)
    known = known_qubits(chip, np.array([each.get("idle_frequency", parking) for each in designs]))
    couplers = zip(graph.coupler_names, truth.all_couplers(), strict=True)
    return known | {
        "qubits": {name: parts[name] | own for name, own in known["qubits"].items()},
        "couplers": {name: parts.get(name) or {"fixed": each.fixed} for name, each in couplers},
        "crosstalk": chip.truth.crosstalk,
        "pulse_crosstalk": chip.truth.pulse_crosstalk,
    }


def _known_line(line: CircuitLine) -> dict[str, Any]:
    """The Device has a kind of filter for each part of this transfer function."""
    poles = [share * line.rounding for share in (0.4, 0.6) if line.rounding]
    filters: list[dict[str, Any]] = [
        {"kind": "lowpass", "bandwidth": 1 / (2 * np.pi * pole)} for pole in poles
    ]
    if line.settling:
        amplitudes, taus = zip(
            *((term.amplitude, term.time) for term in line.settling), strict=True
        )
        filters.append({"kind": "exp_sum", "amplitudes": amplitudes, "taus": taus})
    if line.reflection:
        echo = {"amplitude": line.reflection, "delay": line.reflection_delay}
        filters.append({"kind": "reflection"} | echo)
    return {"delay": line.response().delay, "bandwidth": line.bandwidth, "filters": filters}


def _of_closed_forms(truth: ChipTruth) -> dict[str, Any]:
    graph = truth.layout
    qubits = {
        name: rounded(_known_qubit(index, qubit))
        for index, (name, qubit) in enumerate(
            zip(graph.qubit_names, truth.all_qubits(), strict=True)
        )
    }
    couplers = {
        name: coupler.model_dump(exclude={"fixed"})
        if coupler.fixed is None
        else {"fixed": coupler.fixed}
        for name, coupler in truth.couplers.items()
    }
    return {"qubits": qubits, "couplers": couplers, "crosstalk": truth.crosstalk}


def over_design(sheet: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """The known parts, with what the sheet says of their design."""
    design = {name: {k: v for k, v in part.items() if k in DESIGN} for name, part in sheet.items()}
    return design | {name: design.get(name, {}) | part for name, part in known.items()}


def _known_qubit(index: int, qubit: TrueQubit) -> dict[str, Any]:
    ground, excited = TONE * complex(*qubit.ground_iq), TONE * complex(*qubit.excited_iq)
    axis = (excited - ground) / abs(excited - ground)
    margin = abs(excited - ground) / (2 * qubit.noise)
    readout = {"rabi_rate", "resonator", "ground_iq", "excited_iq", "noise", "readout_lifetime"}
    return qubit.model_dump(exclude={*readout, "thermal", "frequency_noise"}) | {
        "pi_amplitude": 1 / (qubit.rabi_rate * PI_DURATION),
        "readout_frequency": qubit.resonator or nominal_resonator(index),
        "readout_angle": float(np.angle(axis)),
        "readout_threshold": ((ground + excited) / 2 / axis).real,
        "p1_given_0": ndtr(-margin),
        "p0_given_1": missed(margin, qubit.readout_lifetime or np.inf),
    }
