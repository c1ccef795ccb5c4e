"""From a cryoscope's table to its unwrapped phases: our own, or one that a lab already has."""

import numpy as np
from scipy.interpolate import CubicSpline

from ses_control.calibration.flux.fringes import coherences, phase_error
from ses_control.calibration.flux.settling import Trace, unwrapped
from ses_control.calibration.routine import FitError, Table
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.values.graph import qubits_of

LEAST_CONTRAST = 0.25
LEAST_PHASE_ERROR = 0.02  # rad
FEWEST_POINTS = 10


def own_trace(data: Table, target: str, device: Device) -> Trace:
    durations, coherence = coherences(data["duration"], data["phase"], data["excited"])
    if np.median(np.abs(coherence)) < LEAST_CONTRAST:
        raise FitError("The qubit shows no Ramsey fringe. Check its frequency and its π pulse.")
    (qubit,), model, shares = qubits_of(target), device.model, np.arange(-2, 8) / 5
    arrived = np.zeros((len(device.lines), len(shares)))
    arrived[qubit] = data["swing"][0] * shares
    frequency = model.hertz_at(model.felt(device.parking, arrived))[qubit]
    detuning = CubicSpline(shares, frequency - frequency[shares == 0])
    phases = unwrapped(durations, -np.angle(coherence), float(detuning(1.0)))
    stderr = np.hypot(phase_error(np.abs(coherence), data["shots"].max()), LEAST_PHASE_ERROR)

    # A phase that is gathered during the last pulse counts by the cosine of its turn so far.
    gap, pulse = data["gap"][0], device.qubits[target].pi_duration
    edges = np.linspace(0, gap + pulse, 25)
    since = (edges[1:] + edges[:-1]) / 2
    done = np.clip((since - gap) / pulse, 0, 1)
    turned = np.pi / 2 * done - np.sin(2 * np.pi * done) / 4
    return Trace(durations, phases, stderr, detuning, (since, np.cos(turned) * np.diff(edges)))


def foreign_trace(durations: FloatArray, x: FloatArray, y: FloatArray) -> Trace:
    """The qubit is taken to idle at its sweet spot, so that it detunes by the square of the flux.

    Of the detunings that the sampling cannot tell apart, this takes the smallest.
    """
    durations, row = np.unique(durations, return_inverse=True)
    if len(durations) < FEWEST_POINTS or durations[0] < 0:
        raise FitError(f"The fit needs {FEWEST_POINTS} or more different durations, none negative.")
    circle = _on_a_circle(
        np.c_[np.bincount(row, x), np.bincount(row, y)] / np.bincount(row)[:, None]
    )
    spans = np.diff(durations)
    closest = spans < 1.01 * spans.min()
    turn = np.angle((circle[1:] * circle[:-1].conj())[closest].sum())
    # Which quadrature leads is a convention, and a qubit can only fall from its sweet spot.
    angles = -np.sign(turn) * np.angle(circle)
    phases = unwrapped(durations, angles, -abs(turn) / (2 * np.pi * spans.min()))
    late = 2 * len(durations) // 3
    detuning = (phases[-1] - phases[late]) / (2 * np.pi * (durations[-1] - durations[late]))
    noise = max(np.std(np.diff(np.abs(circle))) / np.sqrt(2), LEAST_PHASE_ERROR / 4)
    return Trace(durations, phases, np.full(len(phases), noise), lambda share: detuning * share**2)


def _on_a_circle(points: FloatArray) -> ComplexArray:
    """The two quadratures, without their offsets, unequal contrasts and angle to each other."""
    x, y = (centred := points - points.mean(axis=0)).T
    conic = np.linalg.lstsq(np.c_[x * x, 2 * x * y, y * y, 2 * x, 2 * y], np.ones(len(x)))[0]
    shape = conic[[[0, 1], [1, 2]]]
    if np.linalg.eigvalsh(shape).min() > 0:
        round_ = (centred + np.linalg.solve(shape, conic[3:])) @ np.linalg.cholesky(shape)
        circle: ComplexArray = round_ @ np.array([1, 1j]) / np.linalg.norm(round_, axis=1).mean()
        if np.std(np.abs(circle)) < LEAST_CONTRAST:
            return circle
    raise FitError("x and y do not go round a circle, so they hold no phase.")
