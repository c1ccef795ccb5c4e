"""The tones on the drive lines, as every qubit feels them."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.values.playback import Tone


class Drives:
    """Envelopes that are constant between the samples `bounds`, one for each line and frequency.

    `gains` (qubits, lines) is in Hz of Rabi frequency per volt. A qubit has the term
    π·conj(gain·envelope·exp(iωt))·|1⟩⟨0| and its adjoint.
    """

    def __init__(
        self, tones: Sequence[Sequence[Tone]], gains: ComplexArray, sample_rate: float, stop: int
    ) -> None:
        played = [(line, tone) for line, own in enumerate(tones) for tone in own]
        carriers = list(dict.fromkeys((line, tone.frequency) for line, tone in played))
        changes = [np.array([0, stop])]
        for _, tone in played:
            inner = np.flatnonzero(tone.envelope[1:] != tone.envelope[:-1])
            changes += [inner + (tone.start + 1), np.array([tone.start, tone.stop])]
        self.bounds: IntArray = np.unique(np.concatenate(changes).clip(0, stop))
        self.envelopes = np.zeros((len(self.bounds) - 1, len(carriers)), complex)
        for line, tone in played:
            first, last = np.searchsorted(self.bounds[:-1], (tone.start, tone.stop))
            column = self.envelopes[first:last, carriers.index((line, tone.frequency))]
            column += tone.envelope[self.bounds[first:last] - tone.start]
        self.lines = np.array([line for line, _ in carriers], int)
        self.frequencies = np.array([frequency for _, frequency in carriers], float)
        self.gains = gains[:, self.lines]
        self.sample_rate = sample_rate

    def since(self, sample: int) -> "Drives":
        """The tones from the start of a layer on. Equal ones compare equal, so they can be keys."""
        later, first = copy(self), np.searchsorted(self.bounds, sample)
        heard = np.flatnonzero(self.envelopes[first:].any(axis=0))
        later.bounds, later.envelopes = self.bounds[first:], self.envelopes[first:, heard]
        later.lines, later.frequencies = self.lines[heard], self.frequencies[heard]
        later.gains = self.gains[:, heard]
        later.layers = [layer for layer in self.layers if layer[0] >= sample]
        return later

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Drives) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[bytes, ...]:
        return tuple(
            a.tobytes() for a in (self.bounds, self.envelopes, self.frequencies, self.gains)
        )

    @cached_property
    def layers(self) -> list[tuple[int, int]]:
        """The spans of samples in which some line sounds without a pause."""
        turns = np.flatnonzero(np.diff(self.envelopes.any(axis=1), prepend=False, append=False))
        return [(start, stop) for start, stop in self.bounds[turns].reshape(-1, 2).tolist()]

    def lines_within(self, start: int, stop: int) -> list[int]:
        runs = (self.bounds[:-1] < stop) & (self.bounds[1:] > start)
        return sorted(set(self.lines[self.envelopes[runs].any(axis=0)].tolist()))

    def samples_within(self, start: int, stop: int) -> IntArray:
        spans = (np.arange(max(first, start), min(last, stop)) for first, last in self.layers)
        return np.concatenate([np.empty(0, int), *spans])

    def angles(
        self, edges: FloatArray, frame: float, detunings: FloatArray | None = None
    ) -> ComplexArray:
        """The integral of each qubit's term between `edges` (seconds), of shape (qubits, spans).

        Given the qubits' steady `detunings`, spans of one length count their beats with the tones.
        """
        times = self.bounds / self.sample_rate
        totals = np.zeros((len(times), len(self.lines)), complex)
        np.cumsum(self.envelopes * np.diff(times)[:, None], axis=0, out=totals[1:])
        run = np.searchsorted(times[1:-1], edges, side="right")
        areas = np.diff(totals[run] + self.envelopes[run] * (edges - times[run])[:, None], axis=0)
        offsets, gains = self.frequencies - frame, self.gains
        areas *= np.exp(1j * np.pi * np.outer(edges[1:] + edges[:-1], offsets))
        if detunings is not None:
            gains = gains * np.sinc((offsets - detunings[:, None]) * (edges[1] - edges[0]))
        return np.asarray(np.pi * np.conj(gains @ areas.T))
