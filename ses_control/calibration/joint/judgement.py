"""Whether a fit may reach the Device, by the probes that it had not seen."""

from typing import NamedTuple

import numpy as np

from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.solver import Learned
from ses_control.calibration.joint.tables import Layout
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.flux_model import FluxModel
from ses_control.files.units import show

SHORT_ANGLE = 5.0  # that g_max turns in a program of the usual length
# Infidelities of such probes. An alias or a wrong sign cannot even follow those it was fitted to.
MOST_FITTED, MOST_UNSEEN = 5e-3, 3e-2
WEAKEST = 0.4  # of a part's former response


class Judgement(NamedTuple):
    goodness: dict[str, float]
    better: bool
    objection: str
    notes: list[str]
    suspects: dict[str, str]


def judge(learned: Learned, probes: Probes, model: FluxModel) -> Judgement:
    device, layout = learned.space.before, learned.space.layout
    held_out, unseen, present = learned.held_out, learned.unseen, learned.present
    usual = max(SHORT_ANGLE / (2 * np.pi * device.g_max), probes.seconds[held_out][:8].max())
    short = probes.seconds <= usual
    fitted = np.arange(len(probes)) < learned.horizon
    goodness = {
        "held_out_infidelity": float(unseen.infidelity[held_out & short].mean()),
        "held_out_before": float(present.infidelity[held_out & short].mean()),
        "shot_noise": float(unseen.shot_noise[held_out & short].mean()),
        "reduced_chi2": float(unseen.chi2[held_out & fitted].mean() / unseen.freedom),
    }
    # On a logarithmic scale, a few long probes that both get wrong do not decide.
    floor = 4 * unseen.freedom
    better = np.log((present.chi2 + floor) / (unseen.chi2 + floor))[held_out].sum() > 0
    notes = []
    if not better:
        notes.append("The present values predict held-out probes as well as the fit, and are kept.")
    elif learned.forms:
        notes.append(f"Held-out probes call for these flexible forms: {', '.join(learned.forms)}.")
    if not fitted.all():
        notes.append(
            f"Probes longer than {show(probes.seconds[learned.horizon - 1], 's')} could not be "
            "predicted, and were left out. Programs that long will be far off."
        )
    notes += _short_of_range(device, model)
    silent = _silent_parts(layout, probes, device.model, model)
    objection = ""
    if silent:
        objection = (
            f"These parts hardly answer their lines, or do so in reverse: {', '.join(silent)}."
        )
    elif (left := learned.fitted.infidelity[short].mean()) > MOST_FITTED:
        objection = (
            f"The fit ended in a false minimum, with an infidelity of {left:.2g} on short probes. "
            "It started too far off, or a coupler's sign is wrong."
        )
    elif (left := goodness["held_out_infidelity"]) > MOST_UNSEEN:
        objection = (
            f"The fit has an infidelity of {left:.2g} on short probes that it has not seen. It "
            "needs more programs or shots."
        )
    return Judgement(goodness, bool(better), objection, notes, dict.fromkeys(silent, "no response"))


def _short_of_range(device: Device, model: FluxModel) -> list[str]:
    ends = device.graph.to_lines(np.array([device.reach.lower, device.reach.upper])).T
    hertz = np.where(device.usable[:, None], device.g_max * ends, device.resting_hertz[:, None])
    try:
        model.volts_for(hertz, free_shift=True)
    except InputError as error:
        return [f"Some programs will be refused. {error}"]
    return []


def _silent_parts(layout: Layout, probes: Probes, before: FluxModel, after: FluxModel) -> list[str]:
    """By what each does over its range, in the middle of a pulse of a typical length."""
    ends, lines = np.transpose(layout.probed), np.flatnonzero(layout.usable).tolist()
    pulse = np.ones((len(ends), 2 * int(np.median(probes.steps.samples))))

    def swings(model: FluxModel) -> FloatArray:
        undelayed = model.with_values({"delay": np.zeros(len(ends))})
        gains = np.median(undelayed.lines.response(pulse, probes.sample_rate), axis=1)
        return np.array([gains[line] * np.diff(model.alone(line, ends[line]))[0] for line in lines])

    was, now = swings(before), swings(after)
    return [
        before.graph.flux_lines[line] for line in np.compress(now * was < WEAKEST * was**2, lines)
    ]
