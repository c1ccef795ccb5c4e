"""The Plant: a Device at a sample rate, with all that follows from those two alone."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray, IntArray
from ses_control.device import Device
from ses_control.device.flux_model import FluxModel
from ses_control.sequencer.schedule import runs_of

LARGE_SHIFT = 0.25  # of g_max
SETTLED_AREA = 1e-3  # of a step's height times one sample
FEWEST_SETTLING, MOST_SETTLING = 6, 64  # samples


@dataclass(frozen=True)
class Plant:
    """Plants of one model are equal, so that what was worked out for one serves the next."""

    model: FluxModel
    sample_rate: float
    device: Device = field(compare=False)

    @staticmethod
    def of(device: Device, sample_rate: float) -> "Plant":
        return _first_met(Plant(device.model, sample_rate, device))

    @cached_property
    def alive(self) -> IntArray:
        return np.flatnonzero(self.device.reach.alive)

    @property
    def rest(self) -> FloatArray:
        """Hertz on each flux line between programs."""
        return self.device.resting_hertz

    @property
    def turning(self) -> FloatArray:
        """The phase that each idle qubit gathers in a sample, against the parking frequency."""
        detunings = self.device.idle_frequencies - self.device.parking_frequency
        return 2 * np.pi * detunings / self.sample_rate

    @cached_property
    def bounds(self) -> FloatArray:
        """The least and the most that a step may ask of each flux line, in Hz: (2, lines)."""
        device = self.device
        ends = device.graph.to_lines(np.array([device.reach.lower, device.reach.upper]))
        return np.where(device.usable, device.g_max * ends, self.rest)

    @cached_property
    def is_coupler(self) -> BoolArray:
        return np.arange(len(self.rest)) >= self.device.size

    @property
    def has_trips(self) -> bool:
        """Whether the qubits idle away from where they meet."""
        return bool(self.rest[self.alive].any())

    @cached_property
    def has_strays(self) -> bool:
        """Whether qubits are coupled in ways that no line undoes, so that errors grow with time."""
        in_graph = self.device.size + len(self.device.graph.pairs)
        return self.device.always_couples or len(self.model.hamiltonian.rows) > in_graph

    @property
    def is_exact(self) -> bool:
        """Whether the chip feels just what is scheduled, and there is nothing to refine."""
        return not (self.model.lines.distort or self.has_strays)

    @cached_property
    def leaves_shift(self) -> bool:
        """Whether the shift that the couplers give all qubits alike is left as it is.

        It changes no result. A small one is undone, which keeps the qubits in their range.
        """
        shift = self.model.common_shift(np.where(self.is_coupler, self.bounds / 2, 0).T)
        return bool(np.abs(shift).max() > LARGE_SHIFT * self.device.g_max / 2)

    def common_phase(self, hertz: FloatArray) -> float:
        """What every qubit gathers from the shift that is left, during `hertz` (lines, T)."""
        if not (self.leaves_shift and hertz.size):
            return 0.0
        hertz = np.where(self.device.usable[:, None], hertz, self.rest[:, None])
        starts, lengths = runs_of(hertz)
        return float(
            2 * np.pi * self.model.common_shift(hertz[:, starts]) @ lengths / self.sample_rate
        )

    def hamiltonians(self, hertz: FloatArray) -> FloatArray:
        """Waveforms (lines, T) in Hz as matrices (T, n, n) in rad/s, with the fixed couplers."""
        graph, rest = self.device.graph, self.device.g_max * self.device.reach.rest
        fixed = rest - graph.to_matrices(graph.to_lines(rest))
        return np.asarray(2 * np.pi * (graph.to_matrices(hertz.T * self.device.usable) + fixed))

    @cached_property
    def dressed(self) -> FloatArray:
        """The states that are driven and read out: a column (modes,) for each living qubit."""
        return np.asarray(self.model.dressed(self.model.mix(self.device.parking))[1][:, self.alive])

    @cached_property
    def settling(self) -> int | None:
        """The samples after which a predistorted step has arrived on every line, if it does."""
        length, lines = 4 * MOST_SETTLING, self.model.lines
        lead, samples = lines.predistort(np.ones((len(self.rest), 2 * length)), self.sample_rate, 0)
        arrived = lines.response(samples, self.sample_rate).reshape(*samples.shape, -1).mean(axis=2)
        missing = 1 - arrived[self.device.usable, lead : lead + length]
        still_to_come = np.abs(np.cumsum(missing[:, ::-1], axis=1)).max(axis=0)[::-1]
        settled = int(np.flatnonzero(still_to_come > SETTLED_AREA).max(initial=0)) + 3
        return max(FEWEST_SETTLING, settled) if settled <= MOST_SETTLING else None


@lru_cache(maxsize=4)
def _first_met(plant: Plant) -> Plant:
    return plant
