"""Shots of square flux pulses between microwave pulses, through all that the Device knows."""

from collections.abc import Mapping

import numpy as np

from ses_control.backend import create_backend
from ses_control.calibration.tones import readout_tones, with_tones
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name
from ses_control.values.playback import Burst, Playback, Tone

HEADROOM = 1.25  # times a swing, for its predistortion

Turns = Mapping[int, complex]
"""By qubit, in units of π. The phase is that of the pulse."""


class Pulser:
    """`held` keeps some qubits off their idle frequency, at these detunings from the parking."""

    def __init__(self, setup: Setup, held: Mapping[int, float] | None = None) -> None:
        self.setup, self.device, held = setup, setup.device, held or {}
        self.guard = guard_samples(setup.sample_rate)
        self.idle = self.device.bias(held)
        model = self.device.model
        self.rest = model.hertz_at(model.mix(self.idle)[:, None])[:, 0]
        """Hertz on each line, outside the pulses."""
        moved = {qubit: self.device.parking_frequency + at for qubit, at in held.items()}
        self._frequencies = dict(enumerate(self.device.idle_frequencies.tolist())) | moved
        self._readout = readout_tones(self.device, moved)
        self._dac_steps = create_backend(setup).dac_steps()[:, None]

    def samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.setup.sample_rate))

    def pulse_length(self, qubit: int) -> int:
        return self._tone(qubit, 0, 1).stop

    def hertz(self, changes: Mapping[int, float]) -> FloatArray:
        """`rest`, with new values on some lines."""
        hertz = self.rest.copy()
        hertz[list(changes)] = list(changes.values())
        return np.asarray(hertz)

    def swings(self, hertz: FloatArray) -> FloatArray:
        """From idle to `hertz` (lines, steps), in whole DAC steps, which are played exactly."""
        return self.swings_to(self.device.model.volts_for(hertz))

    def swings_to(self, felt: FloatArray) -> FloatArray:
        volts = self.device.model.swing(self.idle, felt) * self.device.usable[:, None]
        return np.asarray(np.round(volts / self._dac_steps) * self._dac_steps)

    def own_swings(self, swings: FloatArray, lines: IntArray) -> FloatArray:
        """The swings on some lines alone that they would feel as they feel all of `swings`."""
        mixing = self.device.model.mix_pulses(np.eye(len(swings)))[lines]
        return np.linalg.solve(mixing[:, lines], mixing @ swings)

    def can_play(self, hertz: FloatArray) -> bool:
        """Whether the curves reach one step, within the lines' limits."""
        try:
            swing = self.swings(hertz[:, None])[:, 0]
        except InputError:
            return False
        return bool((np.abs(self.idle + HEADROOM * swing) <= self.device.limits).all())

    def shot(
        self, swings: FloatArray, first: Turns, last: Turns | None = None, gap: int | None = None
    ) -> Playback:
        """`swings` (lines, samples) begin `gap` samples after the first pulses: a guard's length.

        The last pulses and the readout each wait a guard's length.
        """
        last, gap = last or {}, self.guard if gap is None else gap
        opening = max(map(self.pulse_length, first))
        closing = max((self.pulse_length(qubit) + self.guard for qubit in last), default=0)
        waiting = max(0, -gap - swings.shape[1]) + self.guard
        lines, rate = self.device.model.lines, self.setup.sample_rate
        lead, samples = lines.predistort(swings, rate, waiting + closing)
        start = max(0, lead - opening - gap)
        begin = start + opening + gap
        end = begin + swings.shape[1] + waiting
        drive = {qubit: [self._tone(qubit, start, turn)] for qubit, turn in first.items()}
        for qubit, turn in last.items():
            drive[qubit].append(self._tone(qubit, end, turn))
        burst = Burst(begin - lead, samples + self.idle[:, None])
        playback = assemble_shot(self.setup, drive, end + closing, burst, self.idle)
        return with_tones(playback, self._readout)

    def _tone(self, qubit: int, start: int, turn: complex) -> Tone:
        known = self.device.qubits[qubit_name(qubit)]
        return drive_pulse(known, self.setup.sample_rate, self._frequencies[qubit], start, turn)
