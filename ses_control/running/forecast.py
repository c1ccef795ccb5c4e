"""What a dry run tells beyond its occupations: an error budget, memory and lab time."""

import math
from typing import Any

import numpy as np

from ses_control.core.errors import InputError
from ses_control.readout import AssignmentErrors
from ses_control.running.budget import StateErrors, counting_errors
from ses_control.running.plan import Plan
from ses_control.running.three_level import MOST_QUBITS, ThreeLevelError
from ses_control.setup import Setup


def check_size(setup: Setup, three_level: bool) -> None:
    if three_level and setup.device.size > MOST_QUBITS:
        raise InputError(
            f"The three-level error takes {MOST_QUBITS} qubits at most, and the setup has "
            f"{setup.device.size}. Leave that option out."
        )


def forecast(plan: Plan, seed: int, three_level: bool) -> dict[str, Any]:
    """As plain values, for JSON. Of a sweep, the budget is that of the longest program."""
    device, point = plan.setup.device, plan.longest
    weights = [part.weight for part in point.compiled.components]
    states = [
        StateErrors(component, sequenced, device)
        for component, sequenced in zip(point.compiled.components, point.sequenced, strict=True)
    ]
    shot_noise, readout = counting_errors(
        [np.abs(state.wanted) ** 2 for state in states],
        weights,
        plan.shares,
        AssignmentErrors.of(device).heated(),
        np.random.default_rng(seed),
    )
    budget = {
        "sampling": np.dot(weights, [state.sampling(plan.backend) for state in states]),
        "lines": np.dot(weights, [state.lines() for state in states]),
        "decoherence": np.dot(weights, [state.decoherence() for state in states]),
        "readout": readout,
        "shot_noise": shot_noise,
    }
    if device.has_modes:
        budget["couplers"] = np.dot(weights, [state.couplers() for state in states])
    extra = {}
    if three_level:
        errors = np.tensordot(weights, [state.three_level() for state in states], 1)
        played, exact = (ThreeLevelError(*pair) for pair in errors.tolist())
        budget["three_level"] = played.infidelity
        extra["three_level"] = {"played": played._asdict(), "exact_steps": exact._asdict()}
    memory = [
        {"instrument": key.instrument, "kind": key.kind, "used": int(used), "capacity": int(size)}
        for key, size in plan.backend.capacity().items()
        if (used := plan.peak_usage[key])
    ]
    return {
        "budget": {key: None if math.isnan(cost) else float(cost) for key, cost in budget.items()},
        **extra,
        "memory": memory,
        "batches": len(plan.batch_ends) - 1,
        "lab_time_s": plan.duration,
    }
