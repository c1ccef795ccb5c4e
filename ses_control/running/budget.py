"""The error budget of a dry run: what each imperfection costs when it acts alone."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from ses_control.backend import Backend
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.core.errors import SesWarning
from ses_control.device import Device
from ses_control.dynamics import Decoherence, evolve_density, propagate
from ses_control.experiment import Component
from ses_control.readout import AssignmentErrors, Histogram
from ses_control.readout.estimate import readout_variance
from ses_control.readout.likelihood import Likelihood
from ses_control.running.three_level import ThreeLevelError, three_level_error
from ses_control.sequencer import Sequenced
from ses_control.sequencer.compensation import steady_volts
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.playing import MOST_REFINED_VALUES
from ses_control.sequencer.prediction import Prediction
from ses_control.sequencer.schedule import runs_of
from ses_control.sequencer.shot import QUIET_VOLTS, SHORTEST_PAUSE
from ses_control.values.playback import Burst
from ses_control.values.rounding import carried

MOST_ELEMENTS = 2**22  # of the Hamiltonians held at once
MOST_SAMPLED = 2**20  # samples × lines²
PROBE_SHOTS = 20_000  # enough to tell how much a shot says about each state
_NORMAL = ndtri((np.arange(1000) + 0.5) / 1000)[:, None]


class StateErrors:
    """Infidelities of the state that one component ends in."""

    def __init__(self, component: Component, sequenced: Sequenced, device: Device) -> None:
        self._sequenced, self._device, self._qubit = sequenced, device, component.start
        self._program, schedule = component.program, sequenced.schedule
        self._plant = Plant.of(device, schedule.sample_rate)
        self._start = np.eye(device.size, dtype=complex)[component.start]
        self.wanted = component.program.unitary()[:, component.start]
        # Equal samples in a row count as one, which makes a long step as cheap as a short one.
        starts, self._lengths = runs_of(schedule.hertz)
        self._hertz = schedule.hertz[:, starts]
        self._rate = schedule.sample_rate

    def sampling(self, backend: Backend) -> float:
        """The backend's whole DAC steps, on lines that do not distort."""
        model, parking = self._device.model, self._device.parking
        steps, volts = backend.dac_steps()[:, None], steady_volts(self._hertz, self._plant)
        exact = model.hertz_at(model.felt(parking, volts - parking[:, None]))
        idle = np.round(parking[:, None] / steps) * steps
        whole, lengths = np.round(volts / steps) * steps, self._lengths
        runs = np.arange(len(lengths))
        if backend.carries_rounding:
            quiet = np.abs(volts - parking[:, None]).max(axis=0) < QUIET_VOLTS
            played = ~quiet | (lengths < SHORTEST_PAUSE)
            # Sample by sample if that is cheap. Otherwise a run of equal samples acts as its mean.
            cheap = lengths[played].sum() * len(steps) ** 2 <= MOST_SAMPLED
            pieces = np.where(played & cheap, lengths, 1)
            runs = np.repeat(runs, pieces)
            whole, played, lengths = whole[:, runs], played[runs], (lengths // pieces)[runs]
            finer = steps / lengths[played]
            whole[:, played] = carried(volts[:, runs][:, played] / finer) * finer
        rounded = model.hertz_at(model.felt(idle[:, 0], whole - idle))
        hertz = (self._hertz - exact)[:, runs] + rounded
        return _infidelity(self._scheduled, self._evolved(hertz, lengths))

    def lines(self) -> float:
        """What is left of the lines' responses and of stray couplings after compensation."""
        if self._plant.is_exact:
            return 0.0
        return float(np.maximum(0, _infidelity(self.wanted, self._predicted) - self.couplers()))

    def couplers(self) -> float:
        """The excitation that is left in the couplers."""
        return float(np.maximum(0, 1 - np.linalg.norm(self._predicted) ** 2))

    def decoherence(self) -> float:
        """T1 and T2 during the program, the loss of the excitation included."""
        decoherence = Decoherence(self._device.column("t1"), self._device.column("t2"))
        if not decoherence.damping.any():
            return 0.0
        density: ComplexArray = np.diag(np.r_[0, self._start])
        for matrices, durations in self._runs(self._hertz, self._lengths):
            with_ground = np.pad(matrices, ((0, 0), (1, 0), (1, 0)))
            density = evolve_density(with_ground, durations, density, decoherence)
        kept = np.vdot(self._scheduled, density[1:, 1:] @ self._scheduled)
        return max(0.0, 1 - float(kept.real))

    def three_level(self) -> tuple[ThreeLevelError, ThreeLevelError]:
        """As played, and for steps at full amplitude that last exactly their t_qc.

        The two differ, since the error turns at twice the qubits' frequency.
        """
        device, steps = self._device, self._program.steps
        error = partial(
            three_level_error,
            start=self._qubit,
            frequency=device.parking_frequency,
            anharmonicities=device.column("anharmonicity"),
        )
        played = self._plant.hamiltonians(self._hertz) / (2 * np.pi)
        exact = device.g_max * np.array([step.K for step in steps])
        durations = np.array([step.t_qc(device.g_max) for step in steps])
        return (
            error(played, self._lengths / self._rate, wanted=self._scheduled),
            error(exact, durations, wanted=self.wanted),
        )

    @cached_property
    def _scheduled(self) -> ComplexArray:
        """Where the schedule alone leads. With fixed couplers, refinement does the rest."""
        return self._evolved(self._hertz, self._lengths)

    @cached_property
    def _predicted(self) -> ComplexArray:
        """The qubits' amplitudes by the device model, without the phases of their trips."""
        plant, played = self._plant, self._sequenced.played
        if played.schedule.hertz.size > MOST_REFINED_VALUES:
            note = "The program is too long for the budget to tell what the lines add."
            warnings.warn(note, SesWarning, stacklevel=2)
            return np.nan * self.wanted
        # A line that arrives early is played late, so its samples may run past the readout's start.
        burst = Burst(0, self._sequenced.playback.flux_volts())
        final = Prediction.of(burst, plant, played.begin, played.end, fine=True).final
        state = np.zeros_like(self.wanted)
        state[plant.alive] = final @ self._start[plant.alive]
        return np.asarray(state * np.exp(1j * (played.after + plant.turning * played.end)))

    def _evolved(self, hertz: FloatArray, lengths: IntArray) -> ComplexArray:
        state: ComplexArray = self._start
        for matrices, times in self._runs(hertz, lengths):
            state = propagate(matrices, times, state)
        return state

    def _runs(
        self, hertz: FloatArray, lengths: IntArray
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        run = MOST_ELEMENTS // self._device.size**2
        for first in range(0, len(lengths), run):
            chosen = slice(first, first + run)
            yield self._plant.hamiltonians(hertz[:, chosen]), lengths[chosen] / self._rate


def _infidelity(wanted: ComplexArray, state: ComplexArray) -> float:
    return float(np.maximum(0, 1 - abs(np.vdot(wanted, state)) ** 2))


def counting_errors(
    occupations: Sequence[FloatArray],
    weights: Sequence[float],
    shots: Sequence[int],
    errors: AssignmentErrors,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The mean classical infidelity from shot noise alone, and what the readout adds to it."""
    counting, reading = np.zeros((2, len(errors.p1_given_0)))
    for chances, weight, taken in zip(occupations, weights, shots, strict=True):
        states = np.r_[0, chances / chances.sum()]
        drawn = rng.choice(len(states), PROBE_SHOTS, p=states)
        probe = Histogram.of(
            rng.random((PROBE_SHOTS, len(chances))) < errors.chances_of_one()[drawn]
        )
        smooth = PROBE_SHOTS * states + 0.5
        added = readout_variance(Likelihood(probe, errors).covariance(smooth), smooth)
        counting += weight**2 * np.abs(chances * (1 - chances)) / taken
        reading += weight**2 * added * PROBE_SHOTS / taken
    mixed = np.asarray(weights) @ np.asarray(occupations)
    alone = _mean_infidelity(mixed, counting)
    if not (errors.p1_given_0.any() or errors.p0_given_1.any()):
        return alone, 0.0
    return alone, max(0.0, _mean_infidelity(mixed, counting + reading) - alone)


def _mean_infidelity(occupations: FloatArray, variance: FloatArray) -> float:
    """For normal errors, cut off at 0 and 1. Σ(√p − √q)² is the infidelity while it is small."""
    found = np.clip(occupations + _NORMAL * np.sqrt(variance), 0, 1)
    return min(1.0, float(((np.sqrt(found) - np.sqrt(occupations)) ** 2).mean(axis=0).sum()))
