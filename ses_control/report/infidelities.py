"""A run's infidelities, each with what shot noise alone would give. NaN is not yet measured."""

from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.fidelity import classical_infidelity
from ses_control.readout import AssignmentErrors
from ses_control.readout.estimate import Z_95
from ses_control.readout.shot_noise import shot_noise_by_qubit
from ses_control.storage.run_data import RunData

MANY = 30  # shots on a qubit, from which on its interval tells its variance


class Classical(NamedTuple):
    """The value includes the shot noise."""

    value: FloatArray
    shot_noise: FloatArray


class Coherent(NamedTuple):
    """The shot noise has been taken out of the value."""

    name: str
    value: FloatArray
    stderr: FloatArray
    shot_noise: FloatArray


def classical(result: RunData) -> Classical:
    """Of the occupations. A perfect chip is given the readout and the loss that this one had."""
    record, measured = result.record, ~np.isnan(result.lost)
    value, noise = np.full(measured.shape, np.nan), np.full(measured.shape, np.nan)
    found, ideal = result.occupations[measured], result.ideal[measured]
    shots, lost = result.point_shots[measured], np.asarray(result.lost)[measured]
    errors = AssignmentErrors.of(result.setup.device).among(record.used)
    parts = shot_noise_by_qubit(ideal, shots.astype(float), lost, errors)
    if len(record.weights) > 1:
        # The components of a mixture get exact shares of the shots, which leaves less noise.
        variance = (np.diff(result.intervals[measured])[..., 0] / (2 * Z_95)) ** 2
        is_full = np.minimum(found, ideal) * shots[:, None] > MANY
        parts[is_full] = np.minimum(parts[is_full], variance[is_full] / (4 * found[is_full]))
    value[measured] = list(map(classical_infidelity, found, ideal))
    # With every shot lost, the estimator can only give equal occupations.
    unknown = 1 - np.sqrt(ideal / record.qubits).sum(axis=1) ** 2
    noise[measured] = np.where(lost < 1, parts.sum(axis=1), unknown).round(15).clip(0, 1) + 0.0
    return Classical(value[()], noise[()])


def coherent(result: RunData) -> Coherent:
    """Of amplitudes or a unitary. Noise adds Σ Var z per column, but for the global phase's."""
    measure, size = result.experiment.measure, result.record.qubits
    real, imaginary = (result.figures[f"{measure}_{part}_stderr"] for part in ("re", "im"))
    variance = real**2 + imaginary**2
    if measure == "unitary":
        name, noise = "process_infidelity", variance.sum(axis=(-2, -1)) / size * (1 - size**-2)
    else:
        held = result.figures["amplitudes_re"] ** 2 + result.figures["amplitudes_im"] ** 2
        name, noise = "state_infidelity", (variance * (1 - held / (2 - held))).sum(axis=-1)
    return Coherent(
        name.replace("_", " "), result.figures[name], result.figures[f"{name}_stderr"], noise
    )


def of_rounds(result: RunData) -> list[Coherent]:
    """Of tuning. Earlier releases did not store a round's shot noise."""
    return [
        Coherent(
            "process infidelity",
            **each["process_infidelity"],
            shot_noise=each.get("shot_noise", np.nan),
        )
        for each in result.record.rounds
    ]
