"""From a routine's accepted fits to the changes that the device takes."""

from collections.abc import Mapping
from typing import Any

from ses_control.calibration.outcome import TargetOutcome
from ses_control.calibration.routine import CHIP, Fit, Routine
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.keys import merged
from ses_control.sequencer.voltage_limits import check_biases


def accepted_changes(
    routine: Routine,
    outcomes: dict[str, TargetOutcome],
    fits: Mapping[str, Fit | None],
    device: Device,
) -> dict[str, Any]:
    """What the good fits change. One whose values the Device refuses is marked failed after all."""
    accepted: dict[str, Any] = {}
    for target, fit in fits.items():
        outcome, changes = outcomes[target], {}
        try:
            if outcome.status == "ok" and fit is not None:
                changes = dict(routine.update(fit, target, device))
            dead = outcome.status == "dead"
            if target != CHIP and outcome.status != "failed" and is_dead(device, target) != dead:
                changes[f"{target}.dead"] = dead
            trial = device.updated(changes) if changes else device
            check_biases(trial.parking, trial)
        except InputError as error:
            outcomes[target] = outcome.model_copy(
                update={"status": "failed", "message": str(error)}
            )
        else:
            accepted, device = merged(accepted, changes), trial
    if any(each.status != "ok" for each in outcomes.values()):
        withdrawn = routine.unless_accepted.items()
        accepted |= {key: value for key, value in withdrawn if device.value(key) != value}
    return accepted


def is_dead(device: Device, part: str) -> bool:
    return (device.qubits[part] if part in device.qubits else device.couplers[part]).dead
