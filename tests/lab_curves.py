"""Seeded curves as labs store them, made from the physics and not from the fits' models.

A family gives x and the excited population. A random readout turns that into columns.
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ses_control.calibration.offline import fit_csv

COLUMNS = {"rabi": "amplitude (V)", "spectroscopy": "frequency (Hz)"}


class Curve(NamedTuple):
    routine: str
    x: np.ndarray
    excited: np.ndarray
    key: str
    value: float | None
    """None if the curve holds none, and must be declined."""
    background: np.ndarray | float = 0.0
    """Added to the readout, in contrasts."""
    gain: np.ndarray | float = 1.0


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sweep(rng, span, fewest=25):
    """Even, descending, random or shuffled."""
    points, kind = round(spread(rng, fewest, 200)), rng.integers(6)
    x = span * (np.sort(rng.random(points)) if kind == 0 else np.linspace(0, 1, points))
    return x[::-1] if kind == 1 else rng.permutation(x) if kind == 2 else x


def t1(rng, spans=(2, 8)):
    time = spread(rng, 1e-6, 2e-4)
    span = time * spread(rng, *spans)
    x = sweep(rng, span) if rng.random() < 0.8 else span * np.geomspace(3e-3, 1, 40)
    return Curve("t1", x, 0.02 + 0.93 * np.exp(-x / time), "t1", time)


def echo(rng, detuned=False):
    """With Gaussian flux noise, t2 is the time to 1/e."""
    time, gaussian = spread(rng, 1e-6, 1e-4), 0 if detuned else rng.random()
    x = sweep(rng, time * rng.uniform(2, 4), 50)
    left = np.exp(-(1 - gaussian) * x / time - gaussian * (x / time) ** 2)
    turns = detuned * rng.uniform(4, 9) * x / x.max()
    return Curve("t2", x, (1 + left * np.cos(2 * np.pi * turns)) / 2, "t2", time)


def ramsey(rng, slow_noise=0.0, second=0.0, fringes=(2, 20)):
    """An ensemble of detunings, of which a share `second` is another tone."""
    span, count = spread(rng, 1e-6, 5e-5), spread(rng, *fringes)
    x, fringe = sweep(rng, span, max(30, 4 * count)), count / span
    detunings = fringe + slow_noise / span * np.random.default_rng(0).normal(size=500)
    detunings += fringe - detunings.mean()
    other = (
        fringe + rng.choice([-1, 1]) * rng.uniform(0.7, min(count - 0.8, 4)) / span if second else 0
    )
    coherence = np.exp(2j * np.pi * np.outer(x, detunings)).mean(axis=1)
    coherence = (1 - second) * coherence + second * np.exp(2j * np.pi * other * x)
    coherence *= np.exp(-x / span * rng.uniform(0.3, 2.5) + 1j * rng.uniform(0, 2 * np.pi))
    return Curve("ramsey", x, (1 + coherence.real) / 2, "fringe", fringe)


def rabi(rng, saturation=None, turns=(1.3, 8), start=0.0):
    """A three-level transmon under a sin² pulse of 25 ns, through an amplifier."""
    pi, most = spread(rng, 0.02, 0.5), spread(rng, *turns)
    x = sweep(rng, pi * most * (1 - start), max(25, 8 * most)) + start * pi * most
    x = 2 * x - x.max() if not start and rng.random() < 0.3 else x
    ceiling = pi * most * (spread(rng, *saturation) if saturation else 1e3)
    fine = np.linspace(0.8, 1.2, 81) * pi
    turn = np.tanh(np.r_[x, fine] / ceiling) / np.tanh(pi / ceiling)
    ladder, state = np.diag([1, 2**0.5], 1), np.eye(3)[:, :1] + 0j
    for share in np.sin(np.pi * (np.arange(24) + 0.5) / 24) ** 2:
        angles = np.pi * share * turn[:, None, None] * (ladder + ladder.T) + np.diag([0, 0, -50])
        state = expm(-1j * angles / 24) @ state
    excited = 1 - np.abs(state[:, 0, 0]) ** 2
    return Curve("rabi", x, excited[: len(x)], "pi_amplitude", fine[excited[len(x) :].argmax()])


def line(rng, widths=(0.02, 0.25), points=(60, 600), height=1.0, even=True):
    """Under a long tone, or a square or a smooth pulse. `widths` are shares of the span."""
    span, count = spread(rng, 1e7, 5e8), round(spread(rng, *points))
    x = rng.uniform(4e9, 7e9) + span * np.linspace(0, 1, count)[:: rng.choice([1, 1, 1, -1])]
    if not even:  # a second scan, four times as dense, of some part
        x = np.r_[x, x.min() + span * (rng.uniform(0, 0.7) + np.arange(0, 0.3, 0.25 / count))]
    centre, width = x.min() + span * rng.uniform(0.15, 0.85), span * spread(rng, *widths)
    u = 2 * (x - centre) / max(width, 1.5 * span / count)
    square = np.sin(np.pi / 2 * np.hypot(1, 0.8 * u)) ** 2 / (1 + 0.64 * u**2)
    shape = [1 / (1 + u**2), square, np.cosh(0.88 * u.clip(-99, 99)) ** -2][rng.integers(3)]
    return Curve("spectroscopy", x, height * shape, "frequency", centre)


def resonator(rng):
    """A notch with an impedance mismatch, behind a long cable."""
    curve = line(rng, (0.01, 0.12), (150, 800))
    x, span = curve.x, np.ptp(curve.x)
    notch = 1 - rng.uniform(0.4, 0.95) * np.exp(1j * rng.uniform(-0.5, 0.5)) / (
        1 + 2j * (x - curve.value) / (span * spread(rng, 0.01, 0.1))
    )
    return curve._replace(
        excited=0 * x, gain=notch * np.exp(-2j * np.pi * spread(rng, 0.05, 12) * x / span)
    )


def with_references(family, rng):
    curve = family(rng)
    order, states = (
        np.argsort(curve.x),
        [[0, 1], [1, 0], [0, 0, 1, 1], [0, 0, 1, 1, 1.4, 1.4]][rng.integers(4)],
    )
    made_up = curve.x.max() + np.ptp(curve.x) / len(order) * (
        1 + np.arange(len(states))
    ) * rng.integers(2)
    return curve._replace(
        x=np.r_[curve.x[order], made_up], excited=np.r_[curve.excited[order], states]
    )


def with_glitches(family, rng):
    curve = family(rng)
    background, count = np.zeros(len(curve.x), complex), rng.integers(1, 4)
    background[rng.choice(len(curve.x), count)] = rng.normal(0, 1, (count, 2)) @ [1, 1j]
    return curve._replace(background=background)


def with_drift(family, rng, most=0.3, ripples=0.0):
    curve = family(rng)
    share = (curve.x - curve.x.min()) / np.ptp(curve.x)
    drift = np.sin(2 * np.pi * (share * rng.uniform(2, 5) + rng.random())) if ripples else share
    return curve._replace(
        background=drift * rng.uniform(0, most) * np.exp(2j * np.pi * rng.random())
    )


def with_neighbour(rng):
    """The two-photon line, narrower and weaker."""
    curve = line(rng, (0.015, 0.04), (300, 800))
    away = np.ptp(curve.x) * 0.3 * np.sign(curve.x.mean() - curve.value)
    u = (curve.x - curve.value - away) / (np.ptp(curve.x) * 0.003)
    return curve._replace(excited=curve.excited + rng.uniform(0.2, 0.8) / (1 + u**2))


def nothing(rng, wandering=0.0):
    curve = [t1, echo, ramsey, line, line, partial(rabi, turns=(2, 3))][rng.integers(6)](rng)
    walk = np.cumsum(rng.normal(0, wandering, (len(curve.x), 2)) @ [1, 1j])
    return curve._replace(excited=0 * curve.x, value=None, background=walk)


FAMILIES = {
    "t1": t1,
    "t1, too short a span": partial(t1, spans=(0.05, 1)),
    "t1, calibration points": partial(with_references, partial(t1, spans=(1.5, 6))),
    "t1, glitches": partial(with_glitches, t1),
    "t1, drift": partial(with_drift, t1),
    "echo, partly Gaussian": echo,
    "echo, oscillating": partial(echo, detuned=True),
    "ramsey": ramsey,
    "ramsey, too few fringes": partial(ramsey, fringes=(0.1, 1.5)),
    "ramsey, slow noise": partial(ramsey, slow_noise=0.3, fringes=(4, 20)),
    "ramsey, a weak second tone": partial(ramsey, second=0.2),
    "ramsey, calibration points": partial(with_references, ramsey),
    "ramsey, glitches": partial(with_glitches, ramsey),
    "ramsey, drift": partial(with_drift, ramsey, most=1),
    "rabi": rabi,
    "rabi, compressed": partial(rabi, saturation=(0.7, 3), turns=(2.5, 9)),
    "rabi, too short a span": partial(rabi, turns=(0.2, 1.1)),
    "rabi, far from 0": partial(rabi, start=0.6),
    "rabi, calibration points": partial(with_references, rabi),
    "rabi, glitches": partial(with_glitches, rabi),
    "rabi, drift": partial(with_drift, rabi),
    "line": line,
    "line, narrow": partial(line, widths=(1e-3, 5e-3), points=(400, 3000)),
    "line, noisy": partial(line, height=0.15),
    "line, on a slope": partial(with_drift, line, most=5),
    "line, on ripples": partial(
        with_drift, partial(line, widths=(0.005, 0.02), points=(300, 900)), most=1, ripples=True
    ),
    "line, uneven steps": partial(with_drift, partial(line, even=False), most=2),
    "line, glitches": partial(with_glitches, line),
    "line, with a neighbour": with_neighbour,
    "resonator, with a cable": resonator,
    "white noise": nothing,
    "a random walk": partial(nothing, wandering=0.02),
}


def write(path, curve, rng):
    """Through a readout of any angle and offset, with shot noise, in any of the usual columns."""
    points, shots = len(curve.x), round(spread(rng, 300, 10_000))
    share = curve.excited.clip(0, 1)
    excited = curve.excited + rng.binomial(shots, share) / shots - share
    noise = rng.normal(0, spread(rng, 0.4, 1.5) / shots**0.5, (points, 2)) @ [1, 1j]
    ground = rng.uniform(0.7, 2) * np.exp(2j * np.pi * rng.random())
    signal = (ground + excited + curve.background) * curve.gain + noise
    iq = signal * spread(rng, 1e-5, 1) * np.exp(2j * np.pi * rng.random())
    level, angle = 20 * np.log10(np.abs(iq)), np.angle(iq)
    forms = {
        "I (V),Q (V)": (iq.real, iq.imag),
        "magnitude (mV),phase (deg)": (1e3 * np.abs(iq), np.degrees(angle) % 360),
        "S21 (dB),phase (rad)": (level, angle),
        "mag_dBm,phase_deg": (level + 13, np.degrees(np.unwrap(angle))),
        "signal": (signal.real,),
    }
    header = list(forms)[rng.integers(4 if np.iscomplexobj(curve.gain) else 5)]
    first = COLUMNS.get(curve.routine, "delay (s)")
    table = np.column_stack([curve.x, *forms[header]])
    np.savetxt(path, table, delimiter=",", header=f"{first},{header}", comments="")


def tried(family, seed, path, plot=None):
    """The curve, how many error bars its result is off (None if declined), and the outcome."""
    rng = np.random.default_rng(seed)
    curve = FAMILIES[family](rng)
    write(path, curve, rng)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The last")
        (outcome,) = fit_csv(curve.routine, path, plot).targets.values()
    if outcome.status != "ok":
        return curve, None, outcome
    value, stderr = outcome.results[curve.key]
    return curve, np.inf if curve.value is None else (value - curve.value) / stderr, outcome


def is_wrong(curve, pull, outcome):
    """Off by over four error bars, and by over 2%, or a tenth of a line's width."""
    if pull is None or curve.value is None:
        return pull is not None
    scale = 5 * outcome.results["width"].value if curve.routine == "spectroscopy" else curve.value
    return abs(pull) > 4 and abs(outcome.results[curve.key].value - curve.value) > 0.02 * scale
