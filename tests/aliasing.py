"""Periodic routines with random settings, started far from the truth, on chips of two qubits.

A trial spoils what is believed about a calibrated chip, runs one routine, and holds what it
accepts against the calibration that was right.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from calibrating import edit_chip
from ses_control.backend import connect, create_backend
from ses_control.calibration.applying import accepted_changes
from ses_control.calibration.outcome import assess
from ses_control.calibration.plan import Task
from ses_control.calibration.progress import Display
from ses_control.calibration.rounds import Rounds
from ses_control.calibration.routines import BUILT_IN
from ses_control.core.errors import InputError


class Trial(NamedTuple):
    routine: str
    target: str
    settings: dict
    believed: dict
    is_right: Callable
    """Of the device that was found, and the routine's results."""
    true_q1: Mapping = {}
    """What is changed on the chip itself."""


def outcome_of(setup, trial, seed=0):
    """ "right", "wrong" or "rejected", and the routine's message. It takes no database."""
    routine, target = BUILT_IN[trial.routine](**trial.settings), trial.target
    task = Task("", trial.routine, routine, (target,), (), routine.limits)
    if trial.true_q1:
        edit_chip(setup.path, "q1", **trial.true_q1)
    try:
        setup = setup.with_device(setup.device.updated(trial.believed))
        with connect(create_backend(setup)) as connection:
            rounds = Rounds(task, setup, connection, Display(False), (seed,), lambda _: None)
            rounds.run([target])
    except InputError as error:
        return "rejected", str(error)
    judged, fit = assess(rounds.attempts[target], routine.units, task.limits)
    outcomes = {target: judged}
    changes = accepted_changes(routine, outcomes, {target: fit}, setup.device)
    if outcomes[target].status != "ok":
        return "rejected", outcomes[target].message
    right = trial.is_right(setup.device.updated(changes), judged.results)
    return "right" if right else "wrong", judged.summary(routine.units)


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def near(estimate, value, slack):
    return abs(estimate.value - value) < slack + 5 * estimate.stderr


def detuned(right, hertz):
    """The beliefs under which q1 is parked this far from where it is expected."""
    moved = right.model.mix(right.bias({0: hertz}) - right.parking)[0]
    return {"q1.sweet_spot": right.value("q1.sweet_spot") + moved}


def played(right, found, hertz):
    """What the chip does, in Hz on each line, when the device that was found asks for `hertz`."""
    swing = found.model.swing(found.parking, found.model.volts_for(hertz))
    return right.model.hertz_at(right.model.felt(found.parking, swing))


def ramsey_at(right, hertz, **settings):
    def is_right(found, results):
        return near(results["offset"], hertz, 0.5e6 + 0.02 * abs(hertz))

    return Trial("ramsey", "q1", settings | {"spacing": 0}, detuned(right, hertz), is_right)


def rabi_from(right, factor, **settings):
    true = right.value("q1.pi_amplitude")

    def is_right(found, results):
        return abs(results["pi_amplitude"].value / true - 1) < 0.1

    return Trial("rabi", "q1", settings, {"q1.pi_amplitude": factor * true}, is_right)


def cryoscope_with(right, gain, **settings):
    """The line's pulses arrive `gain` times as high as is believed."""
    believed = {
        "q1.filters": [{"kind": "exp_sum", "amplitudes": [0], "taus": [1e-7], "gain": 1 / gain}],
        "q1.limit": 2.0,
    }

    def is_right(found, results):
        return near(results["gain"], gain, 0.05 * gain)

    return Trial("cryoscope", "q1", settings, believed, is_right)


def crosstalk_off_by(right, line, error, **settings):
    key = f"pulse_crosstalk.q1.{line}"
    true = right.value(f"crosstalk.q1.{line}")

    def is_right(found, results):
        """An entry that is left out, and said to be, keeps its value."""
        return (
            found.value(key) == true + error or abs(found.value(key) - true) < 0.02 + abs(error) / 3
        )

    return Trial("pulse_crosstalk", "chip", settings, {key: true + error}, is_right)


def _sweep(rng):
    return {"points": round(spread(rng, 8, 60)), "shots": round(spread(rng, 30, 3000))}


def _ramsey(right, rng):
    hertz = rng.choice([-1, 1]) * spread(rng, 1e6, 150e6)
    return ramsey_at(right, hertz, longest=spread(rng, 1e-7, 4e-5), **_sweep(rng))


def _t2_star(right, rng):
    believed = detuned(right, rng.choice([-1, 1]) * spread(rng, 1e5, 50e6))
    settings = {"longest": spread(rng, 2e-6, 4e-5), "spacing": 0, **_sweep(rng)}

    def is_right(found, results):
        return near(results["frequency_noise"], right.value("q1.frequency_noise"), 2e4)

    return Trial("t2_star", "q1", settings, believed, is_right)


def _rabi(right, rng):
    return rabi_from(right, spread(rng, 1 / 30, 9), turns=spread(rng, 1, 20), **_sweep(rng))


def _resonator_flux(right, rng):
    period = right.value("q1.flux_period") * spread(rng, 1 / 16, 4)
    true = {"flux_period": period, "sweet_spot": period * rng.uniform(-0.5, 0.5)}

    def is_right(found, results):
        return abs(abs(results["flux_period"].value / period) - 1) < 0.25

    return Trial("resonator_flux", "q1", {"biases": round(spread(rng, 8, 30))}, {}, is_right, true)


def _flux_arc(right, rng):
    period, top = right.value("q1.flux_period"), right.value("q1.sweet_spot")
    factor = spread(rng, 1 / 3, 3)
    believed = {"q1.flux_period": period * factor, "q1.sweet_spot": top * factor}
    settings = {"biases": int(rng.integers(4, 9)), "reach": spread(rng, 5e7, 4e8), "points": 15}

    def is_right(found, results):
        return near(results["flux_period"], period, 0.1 * period)

    return Trial("flux_arc", "q1", settings, believed, is_right)


def _cryoscope(right, rng):
    settings = {"detuning": spread(rng, 3e7, 1e9), "longest": spread(rng, 2e-8, 3e-7), "shots": 200}
    return cryoscope_with(right, spread(rng, 0.4, 4), **settings)


def _pulse_crosstalk(right, rng):
    settings = {"detuning": spread(rng, 3e7, 1e9), "shots": round(spread(rng, 10, 1000))}
    return crosstalk_off_by(
        right, str(rng.choice(["q2", "c1_2"])), rng.uniform(-0.4, 0.4), **settings
    )


def _coupler_believed(right, rng):
    strength, period = right.value("c1_2.strength"), right.value("c1_2.period")
    return {
        "c1_2.period": period * spread(rng, 1 / 4, 6),
        "c1_2.strength": strength * spread(rng, 0.9, 3),
    }


def _chevron(right, rng):
    def is_right(found, results):
        hertz = np.outer([0, 0, 1], [-0.7, -0.3, 0.3, 0.7]) * right.g_max
        true = played(right, found, hertz)[2]
        return np.abs(np.abs(true) - np.abs(hertz[2])).max() < 0.15 * right.g_max

    settings = {"shots": round(spread(rng, 30, 1000))}
    return Trial("chevron", "c1_2", settings, _coupler_believed(right, rng), is_right)


def _fixed_chevron(right, rng):
    true = right.value("c1_2.fixed")

    def is_right(found, results):
        return abs(abs(found.value("c1_2.fixed") / true) - 1) < 0.1

    settings = {"shots": round(spread(rng, 30, 1000))}
    return Trial(
        "chevron", "c1_2", settings, {"c1_2.fixed": true * spread(rng, 1 / 30, 5)}, is_right
    )


def _coupler_off(right, rng):
    period = right.value("c1_2.period")
    believed = {"c1_2.zero": right.value("c1_2.zero") + period * rng.uniform(-0.15, 0.15)}

    def is_right(found, results):
        return abs(played(right, found, np.zeros((3, 1)))[2, 0]) < 1e6

    return Trial("coupler_off", "c1_2", {"share": spread(rng, 0.1, 1)}, believed, is_right)


def _delay(right, rng):
    name, routine = [("q1", "flux_delay"), ("c1_2", "coupler_delay")][rng.integers(2)]
    true = right.value(f"{name}.delay")
    believed = {f"{name}.delay": true + rng.uniform(-40e-9, 40e-9)}
    if name == "c1_2":
        believed["c1_2.period"] = right.value("c1_2.period") * spread(rng, 1 / 2, 5)
    else:
        believed["q1.pi_amplitude"] = right.value("q1.pi_amplitude") * spread(rng, 1 / 2, 3)

    def is_right(found, results):
        return near(results["delay"], true, 1e-9)

    return Trial(routine, name, {"span": spread(rng, 8e-9, 6e-8)}, believed, is_right)


def _coupler_arc(right, rng):
    mode = right.couplers["c1_2"].curve
    factor = spread(rng, 1 / 3, 5)
    believed = {
        "c1_2.curve.flux_period": mode.flux_period * factor,
        "c1_2.limit": max(factor, 1) * abs(mode.flux_period),
    }

    def is_right(found, results):
        return abs(abs(results["period"].value / mode.flux_period) - 1) < 0.1

    return Trial(
        "coupler_arc",
        "c1_2",
        {"biases": round(spread(rng, 16, 44)), "shots": 60},
        believed,
        is_right,
    )


REALISTIC, TRANSMON = {"chip": "realistic"}, {"chip": "transmon"}
# By name: the lab, and the function that draws a trial.
FAMILIES = {
    "ramsey": (REALISTIC, _ramsey),
    "t2_star": ({"chip": "gmon"}, _t2_star),
    "rabi": (REALISTIC, _rabi),
    "resonator_flux": (TRANSMON, _resonator_flux),
    "flux_arc": (REALISTIC, _flux_arc),
    "cryoscope": (REALISTIC, _cryoscope),
    "pulse_crosstalk": (REALISTIC, _pulse_crosstalk),
    "delays": (REALISTIC, _delay),
    "coupler_arc": (TRANSMON, _coupler_arc),
    "coupler_off": (REALISTIC, _coupler_off),
    "chevron": (REALISTIC, _chevron),
    "fixed_chevron": (REALISTIC | {"graph": "chain", "fixed": 8e6}, _fixed_chevron),
}
