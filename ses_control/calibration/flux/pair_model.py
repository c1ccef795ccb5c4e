"""What the Device's model of one pair predicts for a chevron's probes.

Beside the coupler's own numbers it has nuisances, which are fitted and thrown away: what the rest
of the chip does to the pair, and what the readout does to the counts.
"""

from collections.abc import Collection
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from ses_control.calibration.flux.freedom import OFF_POINT, TAIL, Freedom
from ses_control.calibration.flux.pair_data import PairData
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.device.dressing import dressed
from ses_control.device.lines import cells_per_sample
from ses_control.dynamics import propagate
from ses_control.sequencer.shot import guard_samples
from ses_control.values.graph import qubits_of

CELL = 1e-9
OFFSET_WIDTH = 20e6  # between the two qubits, in each sitting
CROSSTALK_WIDTH, MEASURED_CROSSTALK_WIDTH = 0.03, 0.005
QUBIT_GAIN_WIDTH, COUPLER_GAIN_WIDTH = 0.05, 0.15
LOST_CONTRAST = 0.03
NUISANCES = 7


class PairModel:
    """A vector x holds the `freedom`, the nuisances, the later rounds', and each sitting's offset.

    A pair that is held shares each round with other pairs, whose moves reach its coupler too. So
    each later round has its own crosstalk from the move.
    """

    def __init__(self, device: Device, coupler: str, data: PairData, fields: Collection[str]):
        qubits, self.data = list(qubits_of(coupler)), data
        self.of_data = partial(PairModel, device, coupler, fields=fields)
        lines, felt = device.graph.lines_among(qubits), device.model.mix(data.idle.T)
        self._pair = pair = device.model.restricted(lines, felt[:, 0])
        self.freedom = Freedom(device, coupler, pair, fields)
        rounds = data.round[np.unique(data.sitting, return_index=True)[1]] * data.sides.any()
        self._round = np.unique(rounds, return_inverse=True)[1]
        self.size = self.freedom.size + NUISANCES + int(self._round.max()) + len(data.sides)
        self.start = np.r_[
            np.zeros(self.size - len(data.sides)), -data.resonances() * device.g_max / OFFSET_WIDTH
        ]
        self.rest = felt[lines]
        self._moved = (felt - device.model.mix(device.parking)[:, None])[qubits].sum(axis=0)
        self._states = dressed(pair.effective(self.rest[:, :1])[0], 2)[1]
        self._read = 1 - device.column("p0_given_1")[qubits]
        known = device.pulse_crosstalk is not None
        crosstalk = MEASURED_CROSSTALK_WIDTH if known else CROSSTALK_WIDTH
        # After a trip, the first qubit's gain would be one with the offset.
        held = self._held = bool(data.sides.any())
        self._widths = np.array(
            [crosstalk, crosstalk, COUPLER_GAIN_WIDTH * (fields == OFF_POINT), CROSSTALK_WIDTH,
             QUBIT_GAIN_WIDTH * held, LOST_CONTRAST, LOST_CONTRAST]
        )  # fmt: skip

        rate, guard = data.sample_rate, guard_samples(data.sample_rate)
        self._merged = round(CELL * rate * cells_per_sample(rate))
        self._cell = self._merged / (rate * cells_per_sample(rate))
        self._cells = np.ceil((data.samples + 2 * guard) / rate / self._cell - 1e-6).astype(int)
        self._starts = np.r_[0, np.cumsum(self._cells)]
        self._sitting = np.repeat(data.sitting, self._cells)
        self._lead, self._played = self._samples(len(lines), guard)
        self._arrived = lru_cache(4)(self._response)

    def offsets(self, x: FloatArray) -> FloatArray:
        """How far the first qubit lay above where it was meant to, in each sitting."""
        return OFFSET_WIDTH * x[-len(self.data.sides) :]

    def felt(self, x: FloatArray, probes: int) -> FloatArray:
        """The volts (lines, cells) of the first probes, one after the other."""
        values, stop = self.freedom.values(x), self._starts[probes]
        line = tuple((name, tuple(values[name])) for name in TAIL if name in values)
        arrived, sitting = self._arrived(line)[:, :stop], self._sitting[:stop]
        *from_coupler, from_move, own_gain, _, _ = self._nuisances(x)
        felt = self.rest[:, sitting] + arrived
        felt[0] += own_gain * arrived[0]
        if len(felt) > 2:
            felt += np.outer(from_coupler, arrived[2])
            later = CROSSTALK_WIDTH * x[self.freedom.size + NUISANCES : -len(self.data.sides)]
            felt[2] += ((from_move + np.r_[0, later][self._round]) * self._moved)[sitting]
        return np.asarray(felt)

    def predicted(self, x: FloatArray, probes: int) -> ComplexArray:
        """As `data.seen`, for the first probes."""
        data, amplitudes = self.data, self._amplitudes(x, probes)
        stayed, swapped = (np.abs(amplitudes) ** 2 * self._read).T
        floor, ceiling = self._nuisances(x)[-2:] + LOST_CONTRAST / 2
        predicted = floor + (1 - floor - ceiling) * swapped / (stayed + swapped) + 0j
        # Ramsey pairs of one length and sitting share a contrast and a phase, which are solved for.
        ramsey = np.flatnonzero(data.is_ramsey[:probes])
        sets = data.samples[ramsey] * len(data.sides) + data.sitting[ramsey]
        for own in (ramsey[sets == each] for each in np.unique(sets)):
            kept = amplitudes[own, 0]
            predicted[own] = kept * np.vdot(kept, data.seen[own]) / np.vdot(kept, kept)
        return np.asarray(predicted)

    def residuals(self, x: FloatArray, probes: int) -> FloatArray:
        misses = (self.predicted(x, probes) - self.data.seen[:probes]) / self.data.stderr[:probes]
        return np.append(misses.real, misses.imag[self.data.is_ramsey[:probes]])

    def _nuisances(self, x: FloatArray) -> FloatArray:
        return np.asarray(self._widths * x[self.freedom.size :][:NUISANCES])

    def _amplitudes(self, x: FloatArray, probes: int) -> ComplexArray:
        """Of the two qubits at the end of each probe."""
        hamiltonian = self.freedom.model(x).hamiltonian
        elements = hamiltonian.elements(self.felt(x, probes))
        elements[0] += self.offsets(x)[self._sitting[: self._starts[probes]]]
        matrices = 2 * np.pi * without_mode(hamiltonian.matrices(elements))
        final = []
        bounds = [0, *np.flatnonzero(np.diff(self._cells[:probes])) + 1, probes]
        for first, stop in pairwise(bounds):
            cells = matrices[self._starts[first] : self._starts[stop]]
            cells = cells.reshape(stop - first, -1, *cells.shape[1:])
            durations = np.full(cells.shape[1], self._cell)
            if self._held:  # a pair that is held together already swaps in its π pulse
                durations[0] += self.data.head / self.data.sample_rate
            final.append(propagate(cells, durations, self._states[:, 0]))
        return np.asarray(np.concatenate(final) @ self._states)

    def _samples(self, lines: int, guard: int) -> tuple[int, FloatArray]:
        """What the AWGs played, (probes, lines, samples), and by how much it leads the guard."""
        data, cables = self.data, self._pair.lines
        wanted = np.zeros((len(data.swings), lines, data.samples[-1] + 3 * guard))
        for waveform, steps, lengths in zip(wanted, data.swings, data.lengths, strict=True):
            waveform[:, guard:][:, : lengths.sum()] = np.repeat(steps[:lines], lengths, axis=1)
        if not data.predistorted:
            return 0, wanted
        leads, played = zip(
            *(cables.predistort(w, data.sample_rate, 0) for w in wanted), strict=True
        )
        return leads[0], np.array(played)

    def _response(self, values: tuple[tuple[str, tuple[float, ...]], ...]) -> FloatArray:
        """The swings that the parts feel, as `felt` orders them."""
        rate = self.data.sample_rate
        cables = self._pair.lines.with_values({name: np.array(each) for name, each in values})
        if not self.data.predistorted:  # each line was only played early by whole samples
            cables = cables.with_values(
                {"delay": cables.delay - np.round(cables.delay * rate) / rate}
            )
        fine = cables.response(self._played, rate)[..., self._lead * cells_per_sample(rate) :]
        longest = self._cells[-1]
        means = fine[..., : longest * self._merged].reshape(*fine.shape[:2], longest, -1).mean(-1)
        return self._pair.mix_pulses(
            means.swapaxes(0, 1)[:, np.arange(longest) < self._cells[:, None]]
        )


def without_mode(matrices: FloatArray) -> FloatArray:
    """Two qubits' Hamiltonians (T, 2, 2), given theirs with a coupler mode or without one.

    The mode couples to one combination of the qubits. Turning that by the angle that frees it
    from the mode is exact but for terms of second order in the qubits' own detuning and coupling.
    """
    if matrices.shape[-1] == 2:
        return matrices
    (first, direct, to_first), (_, second, to_second), (_, _, mode) = np.moveaxis(matrices, 0, -1)
    size = np.hypot(to_first, to_second)
    cos, sin = to_first / size, to_second / size
    bright = cos**2 * first + 2 * cos * sin * direct + sin**2 * second
    dark = first + second - bright
    between = cos * sin * (second - first) + (cos**2 - sin**2) * direct
    half = (mode - bright) / 2
    repelled = half - np.copysign(np.hypot(half, size), half)
    bright, between = bright + repelled, between * size / np.hypot(size, repelled)
    first = cos**2 * bright - 2 * cos * sin * between + sin**2 * dark
    coupling = cos * sin * (bright - dark) + (cos**2 - sin**2) * between
    return np.stack([first, coupling, coupling, bright + dark - first], axis=-1).reshape(-1, 2, 2)
