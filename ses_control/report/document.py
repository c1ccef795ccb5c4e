"""A Result as a JSON document."""

from typing import Any

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.report.infidelities import classical, coherent, of_rounds
from ses_control.storage.run_data import RunData

_KEYS = {"occupation": "occupations", "eigenvalue_hz": "eigenvalues_hz"}


def as_json(result: RunData) -> dict[str, Any]:
    """Its arrays are still NumPy's."""
    document = {
        "run_id": result.run_id,
        "name": result.name,
        "data": result.folder,
        "complete": result.complete,
        "running": result.running,
        "time_left_s": result.time_left,
        "dry_run": result.record.dry_run,
        "simulated": result.record.simulated,
        "seed": result.seed,
        "calibration": result.record.tags["ses_calibration"],
        "shots": result.shots,
        "axes": [{"name": a.name, "unit": a.unit, "values": a.values} for a in result.axes],
        "qubits": result.record.qubit_names,
        "occupations": result.occupations,
        "intervals": result.intervals,
        "lost": result.lost,
        "ideal": result.ideal,
        "raw": result.raw,
        "post_selected": result.post_selected,
        "histogram": result.histogram,
        "warnings": result.notes,
    }
    document |= {key: value for key, value in _further(result).items() if value is not None}
    document |= _shot_noise(result)
    for name, (mean, stderr) in result.means.items():
        key = _KEYS.get(name, name)
        document |= {f"{key}_mean": mean, f"{key}_mean_stderr": stderr}
    return document | (result.forecast or {})


def _further(result: RunData) -> dict[str, Any]:
    """None for what this run does not have."""
    figures = result.figures
    with_stderr = {
        "expectation": result.expectation,
        "state_infidelity": result.state_infidelity,
        "process_infidelity": result.process_infidelity,
    }
    return {
        "eigenvalues": result.eigenvalues,
        "amplitudes": _pairs(result.amplitudes),
        "amplitudes_stderr": result.amplitudes_stderr,
        "ideal_amplitudes": _pairs(result.complex_figure("ideal_amplitudes")),
        "unitary": _pairs(result.unitary),
        "unitary_stderr": result.unitary_stderr,
        "ideal_unitary": _pairs(result.complex_figure("ideal_unitary")),
        **{key: pair and pair._asdict() for key, pair in with_stderr.items()},
        "coherence": figures.get("coherence"),
        "eigenvalues_hz": result.eigenvalues_hz,
        "eigenvalues_stderr_hz": result.eigenvalues_stderr_hz,
        "ideal_eigenvalues_hz": figures.get("ideal_eigenvalue_hz"),
        "eigenphases": result.eigenphases,
        "eigenphases_stderr": result.eigenphases_stderr,
        "ideal_eigenphases": figures.get("ideal_eigenphase"),
        "resolved": result.resolved,
        "common_shift": figures.get("common_shift"),
        "misfit": figures.get("misfit"),
        "tuning": _tuning(result) if result.record.tuning_budget else None,
        "tuned_by": result.record.tags.get("ses_tuned_by"),
    }


def _shot_noise(result: RunData) -> dict[str, Any]:
    value, noise = classical(result)
    keys = {"classical_infidelity": value, "classical_infidelity_shot_noise": noise}
    if result.state_infidelity or result.process_infidelity:
        found = coherent(result)
        keys[f"{found.name.replace(' ', '_')}_shot_noise"] = found.shot_noise
    return keys


def _tuning(result: RunData) -> list[dict[str, Any]]:
    return [
        each | {"process_infidelity_shot_noise": found.shot_noise}
        for each, found in zip(result.tuning, of_rounds(result), strict=True)
    ]


def _pairs(values: ComplexArray | None) -> Any:
    return None if values is None else np.stack([values.real, values.imag], axis=-1)
