"""The error budget of a dry run: what each imperfection costs when it acts alone."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import SesWarning
from ses_control.device import Device
from ses_control.dynamics import Decoherence, evolve_density, propagate
from ses_control.experiment import Component
from ses_control.readout import AssignmentErrors, Histogram
from ses_control.readout.estimate import readout_variance
from ses_control.readout.likelihood import Likelihood
from ses_control.running.three_level import ThreeLevelError, three_level_error
from ses_control.sequencer import Sequenced
from ses_control.sequencer.compensation import felt_hertz, steady_volts
from ses_control.sequencer.schedule import hamiltonians
from ses_control.sequencer.sequence import MOST_REFINED_VALUES
from ses_control.values.playback import Burst

MOST_ELEMENTS = 2**22  # of the Hamiltonians held at once
PROBE_SHOTS = 20_000  # enough to tell how much a shot says about each state
_NORMAL = ndtri((np.arange(1000) + 0.5) / 1000)[:, None]


class StateErrors:
    """Infidelities of the state that one component ends in."""

    def __init__(self, component: Component, sequenced: Sequenced, device: Device) -> None:
        self._sequenced, self._device, self._qubit = sequenced, device, component.start
        self._program = component.program
        self._start = np.eye(device.size, dtype=complex)[component.start]
        self.wanted = component.program.unitary()[:, component.start]
        # Equal samples in a row count as one, which makes a long step as cheap as a short one.
        schedule = sequenced.schedule
        starts = np.flatnonzero(np.diff(schedule.hertz, prepend=np.nan).any(axis=0))
        self._hertz = schedule.hertz[:, starts]
        self._durations = np.diff(starts, append=schedule.samples) / schedule.sample_rate

    def sampling(self, dac_steps: FloatArray) -> float:
        """Whole samples and whole DAC steps, on lines that do not distort."""
        model, steps = self._device.model, dac_steps[:, None]
        volts = np.round(steady_volts(self._hertz, self._device) / steps) * steps
        hertz = np.where(self._device.usable[:, None], model.hertz_at(model.mix(volts)), 0)
        return self._infidelity(hertz, self._durations)

    def lines(self) -> float:
        """What is left of delays, bandwidth and settling tails after compensation."""
        playback = self._sequenced.playback
        if not self._device.model.lines.distort:
            return 0.0
        if self._sequenced.schedule.hertz.size > MOST_REFINED_VALUES:
            note = "The program is too long for the budget to tell what the lines add."
            warnings.warn(note, SesWarning, stacklevel=2)
            return np.nan
        start, stop = playback.drive[self._qubit][-1].stop, playback.readout.start
        # A line that arrives early is played late, so its samples may run past the readout's start.
        burst = Burst(0, playback.flux_volts())
        hertz, cell = felt_hertz(burst, self._device, playback.sample_rate, start, stop)
        return self._infidelity(hertz, np.full(hertz.shape[1], cell))

    def decoherence(self) -> float:
        """T1 and T2 during the program, the loss of the excitation included."""
        decoherence = Decoherence(self._device.column("t1"), self._device.column("t2"))
        if not decoherence.damping.any():
            return 0.0
        density: ComplexArray = np.diag(np.r_[0, self._start])
        for matrices, durations in self._runs(self._hertz, self._durations):
            with_ground = np.pad(matrices, ((0, 0), (1, 0), (1, 0)))
            density = evolve_density(with_ground, durations, 0 * durations, density, decoherence)
        return max(0.0, 1 - float(np.vdot(self.wanted, density[1:, 1:] @ self.wanted).real))

    def three_level(self) -> tuple[ThreeLevelError, ThreeLevelError]:
        """As played, and for steps at full amplitude that last exactly their t_qc.

        The two differ, since the error turns at twice the qubits' frequency.
        """
        device, steps = self._device, self._program.steps
        error = partial(
            three_level_error,
            graph=device.graph,
            start=self._qubit,
            wanted=self.wanted,
            frequency=device.parking_frequency,
            anharmonicities=device.column("anharmonicity"),
        )
        exact = device.g_max * np.array([device.graph.to_lines(step.K) for step in steps]).T
        durations = np.array([step.t_qc(device.g_max) for step in steps])
        return error(self._hertz, self._durations), error(exact, durations)

    def _infidelity(self, hertz: FloatArray, durations: FloatArray) -> float:
        state: ComplexArray = self._start
        for matrices, times in self._runs(hertz, durations):
            state = propagate(matrices, times, state)
        return max(0.0, 1 - float(abs(np.vdot(self.wanted, state))) ** 2)

    def _runs(
        self, hertz: FloatArray, durations: FloatArray
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        run = MOST_ELEMENTS // self._device.size**2
        for first in range(0, len(durations), run):
            yield (
                hamiltonians(hertz[:, first : first + run], self._device.graph),
                durations[first : first + run],
            )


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
