"""A Device's model in the two forms that the simulated chip can take from outside."""

import math

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray, IntArray
from ses_control.device import Device
from ses_control.device.lines import LONGEST_CELL, cells_per_sample
from ses_instruments.chip.outputs import Jumps

ALWAYS_ON = 1e3  # Hz at idle
SLOWEST = 1e-3  # s; cells grow by factors after a jump, so a long memory costs little
EDGE_WITHIN = 256e-9  # s after the latest delay
STEEP = 1e-3  # of a step, in one cell
MOST_VALUES = 2**20  # lines × samples whose response is held at once


class ModelCircuit:
    """A dead coupler stays as it is parked, whatever its line is given."""

    def __init__(self, device: Device) -> None:
        self._hamiltonian = hamiltonian = device.model.hamiltonian
        self._parked = device.model.mix(device.parking)[:, None]
        self._dead = np.array([[part.dead] for part in device.lines.values()])
        self._dead[: device.size] = False
        self.rows, self.columns = hamiltonian.rows, hamiltonian.columns
        on = np.abs(hamiltonian.elements(self._parked)[:, 0]) > ALWAYS_ON
        self.dressing: BoolArray = on & (self.rows != self.columns)

    def hertz(self, felt: FloatArray) -> FloatArray:
        elements = self._hamiltonian.elements(np.where(self._dead, self._parked, felt))
        elements[: self._hamiltonian.modes] += self._hamiltonian.parking_frequency
        return elements


class ModelWires:
    def __init__(self, device: Device) -> None:
        self._model, lines = device.model, device.model.lines
        self.earliest = self.latest = self.memory = 0.0
        if lines.distort:
            cells = math.ceil((max(lines.delay.max(), 0) + EDGE_WITHIN) / LONGEST_CELL)
            lead, pulse = lines.pulse(1 / LONGEST_CELL, cells)
            steep = np.flatnonzero((np.abs(pulse) > STEEP).any(axis=0))
            self.earliest = lines.delay.min() - LONGEST_CELL
            self.latest = (steep.max(initial=lead) + 1 - lead) * LONGEST_CELL
            self.memory = SLOWEST

    def felt(self, jumps: Jumps, sample_rate: float, edges: FloatArray) -> FloatArray:
        swings = np.zeros((len(jumps.rest), len(edges) - 1))
        busy = np.flatnonzero(np.diff(jumps.bounds))
        early = min(0, math.floor(self.earliest * sample_rate))
        stop = math.ceil(edges[-1] * sample_rate) + 1 - early
        first = int(jumps.samples.min(initial=stop)) + early
        if len(busy):
            since, length = edges - first / sample_rate, max(1, stop - first)
            for lines in np.array_split(
                busy, min(len(busy), 1 + len(busy) * length // MOST_VALUES)
            ):
                samples = _samples(jumps, lines, first, length)
                swings[lines] = self._means(lines, samples, sample_rate, since)
        return self._model.felt(jumps.rest, swings)

    def _means(
        self, lines: IntArray, samples: FloatArray, sample_rate: float, edges: FloatArray
    ) -> FloatArray:
        cells = 1
        if self._model.lines.distort:
            cells = cells_per_sample(sample_rate)
            samples = self._model.lines.restricted(lines).response(samples, sample_rate)
        position = (edges * sample_rate * cells).clip(0)
        cell = np.minimum(position.astype(int), samples.shape[1] - 1)
        before = np.cumsum(samples, axis=1) - samples
        areas = before[:, cell] + samples[:, cell] * (position - cell)
        return np.asarray(np.diff(areas) / (np.diff(edges) * sample_rate * cells))


def _samples(jumps: Jumps, lines: IntArray, first: int, length: int) -> FloatArray:
    """The swings of some neighbouring busy lines from their rest, from sample `first` on."""
    own = slice(jumps.bounds[lines[0]], jumps.bounds[lines[-1] + 1])
    rows = np.repeat(np.arange(len(lines)), np.diff(jumps.bounds)[lines])
    steps = np.zeros((len(lines), length + 1))
    np.add.at(steps, (rows, np.minimum(jumps.samples[own] - first, length)), jumps.volts[own])
    return np.cumsum(steps[:, :-1], axis=1)
