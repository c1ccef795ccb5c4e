"""The device of a setup that knows its simulated chip."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ses_control.core.errors import InputError
from ses_instruments.chip.parts import TrueQubit
from ses_instruments.chip.truth import ChipTruth, Truth, nominal_resonator
from ses_instruments.offline.draw import missed, rounded
from ses_instruments.offline.sheets import PI_DURATION, TONE

DESIGN = ("limit", "range", "idle_frequency")  # what a calibration leaves as the sheet has it


def true_device(truth: Truth, sheet: dict[str, Any] | None = None) -> dict[str, Any]:
    """The `device` of a setup that knows the chip as well as it can, given its data `sheet`."""
    if not isinstance(truth, ChipTruth):
        raise InputError(f"--calibrated cannot yet describe the {truth.circuit} chip.")
    graph, sheet = truth.layout, sheet or {"graph": truth.graph}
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
    return sheet | {
        "calibrated": True,
        "qubits": over_design(sheet.get("qubits", {}), qubits),
        "couplers": over_design(sheet.get("couplers", {}), couplers),
        "crosstalk": truth.crosstalk,
    }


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
