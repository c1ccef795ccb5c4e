"""The device model as plain tables, whatever kinds of curve and filter it is made of.

One vector holds each line's step response, each curve at NODES volts, the crosstalk of pulses
and the counting. The compiled loops read nothing else.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ses_control.calibration.joint.counting import Counting
from ses_control.calibration.joint.evolution import Pattern
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.signals import SCALE_UNIT
from ses_control.core.arrays import BoolArray, FloatArray, IntArray
from ses_control.device.flux_model import FluxModel
from ses_control.device.layout import summing
from ses_control.device.lines import cells_per_sample
from ses_control.dynamics.kernels import Array
from ses_control.sequencer.shot import guard_samples

NODES = 256
MANY_LINES = 50
MARGIN = 0.15  # of the probes' range, for overshoot
UNKNOWN_CROSSTALK = 0.04  # a few standard deviations


class Layout:
    """Where things stand in the vector, and how a model fills it.

    A channel is what one line adds to one of the outputs that `signals.assemble` reads. Channels
    are in the order of their lines, and constants belong to one more line that feels nothing.
    """

    def __init__(self, model: FluxModel, probes: Probes, usable: BoolArray) -> None:
        hamiltonian, qubits, lines = model.hamiltonian, model.qubits, len(usable)
        self.usable, self.rest, self._rate = usable, model.mix(probes.idle), probes.sample_rate
        self.pattern = Pattern.of(hamiltonian.rows, hamiltonian.columns)
        guard, self._fine = guard_samples(self._rate), cells_per_sample(self._rate)
        # Shot noise hides what cells twice as long get wrong, but modes need the short ones.
        coarse = lines > MANY_LINES and hamiltonian.modes == qubits and self._fine % 2 == 0
        self.cells = self._fine // (1 + coarse)
        self._samples = int(probes.steps.samples.max()) + 2 * guard
        self.lead = guard * self.cells
        self.lags = self.lead + self._samples * self.cells

        low, high = felt_range(model, probes)
        self.probed = self.rest + low, self.rest + high
        stray = UNKNOWN_CROSSTALK * np.linalg.norm(high - low) / 3
        margin = MARGIN * (high - low) + stray
        self.volts = self.rest[:, None] + np.linspace(low - margin, high + margin, NODES, axis=1)
        self.spacing = self.volts[:, 1] - self.volts[:, 0]
        self.idle_nodes = np.r_[(margin - low) / self.spacing, 0].astype(np.float32)

        self._constants = np.concatenate(list(hamiltonian.constant_elements.values()))
        scales = qubits + len(hamiltonian.rows) + np.arange(qubits)
        self.outputs = qubits + len(hamiltonian.rows) + hamiltonian.modes
        sources = np.array(
            [
                np.r_[
                    hamiltonian.term_lines, np.arange(qubits), np.full(len(self._constants), lines)
                ],
                np.r_[hamiltonian.layout.term_rows, scales, qubits + self._constants],
            ]
        )
        unique, self._channel_of = np.unique(sources, axis=1, return_inverse=True)
        self.channels = np.array(unique[0]), np.array(unique[1])
        sizes = [lines * self.lags, unique.shape[1] * NODES, lines**2]
        self.curves_at, self.crosstalk_at, self.counting_at = np.cumsum(sizes).tolist()

    def tabulate(self, model: FluxModel) -> FloatArray:
        """The step responses and the curves: the vector up to `crosstalk_at`."""
        hamiltonian, qubits = model.hamiltonian, model.qubits
        terms = hamiltonian.terms(self.volts)[0]
        relative = hamiltonian.relative((hamiltonian.gather @ terms)[:qubits])
        scales = SCALE_UNIT * (relative ** hamiltonian.exponents[:, None] - 1)
        constants = np.repeat(hamiltonian.constants[self._constants, None], NODES, axis=1)
        curves = summing(self._channel_of, len(self.channels[0])) @ np.r_[terms, scales, constants]
        element = self.channels[1] - qubits
        is_frequency = (element < 0) | ((element >= qubits) & (element < hamiltonian.modes))
        curves[is_frequency] -= model.parking_frequency
        steps = self._steps(model.lines.pulse(self._rate, self._samples)[1])
        return np.concatenate([steps.ravel(), curves.ravel()])

    def slopes(
        self, model: FluxModel, names: Collection[str]
    ) -> Iterator[tuple[str, IntArray, IntArray, FloatArray]]:
        """A parameter's name, k of its entries, where k runs of the vector begin, their slopes."""
        hamiltonian, parameters = model.hamiltonian, model.parameters
        for name, slopes in model.lines.pulse_slopes(self._rate, self._samples, names).items():
            places = self.lags * parameters[name].lines
            yield name, np.arange(len(slopes)), places, self._steps(slopes)
        starts, terms = self.curves_at + NODES * self._channel_of, len(hamiltonian.term_lines)
        for name, entries, chosen, slopes in hamiltonian.term_slopes(self.volts, names):
            yield name, entries, starts[chosen], slopes
        if "coupling_exponent" in names:
            relative = hamiltonian.relative(hamiltonian.own_frequencies(self.volts))
            slopes = SCALE_UNIT * np.log(relative) * relative ** hamiltonian.exponents[:, None]
            yield (
                "coupling_exponent",
                np.arange(model.qubits),
                starts[terms:][: model.qubits],
                slopes,
            )
        for name, elements in hamiltonian.constant_elements.items():
            if name in names:
                where = terms + model.qubits + np.searchsorted(self._constants, elements)
                yield name, np.arange(len(where)), starts[where], np.ones((len(where), NODES))

    def runs(self) -> list[slice]:
        """Each line's step response, and then its curves. No parameter reaches two of these."""
        steps = self.lags * np.arange(len(self.rest))
        curves = self.curves_at + NODES * np.flatnonzero(np.diff(self.channels[0], prepend=-1))
        bounds = np.r_[steps, curves, self.crosstalk_at].tolist()
        return list(map(slice, bounds, bounds[1:]))

    def _steps(self, pulses: FloatArray) -> FloatArray:
        """Step responses from those to one sample, however early these begin."""
        early = (self.lead + 1) * self._fine - pulses.shape[1] % self._fine
        by_sample = np.pad(pulses, ((0, 0), (early, 0))).reshape(len(pulses), -1, self._fine)
        by_cell = by_sample.cumsum(axis=1).reshape(len(pulses), -1, self._fine // self.cells)
        return np.asarray(by_cell[:, -self.lags :].mean(axis=2))


@dataclass(frozen=True, eq=False)
class Tables:
    layout: Layout
    values: FloatArray
    dressed: FloatArray
    """The qubits at idle, which are driven and read out, as columns (modes, qubits)."""

    @cached_property
    def steps(self) -> Array:
        return self.values[: self.layout.curves_at].reshape(-1, self.layout.lags).astype(np.float32)

    @cached_property
    def curves(self) -> Array:
        layout = self.layout
        curves = self.values[layout.curves_at : layout.crosstalk_at]
        return curves.reshape(-1, NODES).astype(np.float32)

    @cached_property
    def mixing(self) -> Array:
        """From volts that arrive to nodes. A dead part, and the line of the constants, get none."""
        layout = self.layout
        crosstalk = self.values[layout.crosstalk_at : layout.counting_at]
        nodes = crosstalk.reshape(len(layout.rest), -1) * (layout.usable / layout.spacing)[:, None]
        return np.pad(nodes, ((0, 1), (0, 0))).astype(np.float32)

    @cached_property
    def counting(self) -> Counting:
        alive = self.layout.usable[: self.dressed.shape[1]]
        return Counting(alive, self.values[self.layout.counting_at :])


def felt_range(model: FluxModel, probes: Probes) -> tuple[FloatArray, FloatArray]:
    """The lowest and highest volts from idle that each part feels of the probes' levels."""
    felt = model.mix_pulses(probes.steps.swings)
    return felt.min(axis=(0, 2), initial=0), felt.max(axis=(0, 2), initial=0)
