"""A Playback as the samples of every channel: flux about its offset, tones as I and Q."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ses_control.core.arrays import ComplexArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.files.units import show
from ses_control.values.playback import Playback, Tone
from ses_control.values.rounding import carried
from ses_instruments.tektronix.framing import Frame
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.limits import (
    LARGEST_CODE,
    LARGEST_OFFSET,
    MODULATOR_BANDWIDTH,
    MODULATOR_VOLTS,
)
from ses_instruments.tektronix.modulators import Modulator
from ses_instruments.tektronix.ports import Marker
from ses_instruments.tektronix.timeline import Piece

Samples = NDArray[np.float32]
"""In shares of the swing, −1 to 1, as a wfmx file holds them."""

WIDEST_OFFSET = 0.48  # of the sample rate; at a half, a tone and its alias are one


def check_playable(playback: Playback, layout: Layout) -> None:
    """The driver lets NaN through and only logs a sample out of range, so both are refused here."""
    if playback.sample_rate != layout.sample_rate:
        raise InputError(
            f"The shot was made for {show(playback.sample_rate, 'Hz')}, but the units run at "
            f"{show(layout.sample_rate, 'Hz')}. Sequence it with this setup."
        )
    _check_flux(playback, layout)
    for qubit, tones in playback.drive.items():
        for tone in tones:
            modulator, line = layout.drive[qubit], f"d{qubit + 1}"
            weakening = _weakening(line, tone.frequency, modulator, layout)
            _check_level(line, np.abs(tone.envelope).max(initial=0) / weakening, modulator, layout)
    together: defaultdict[str, float] = defaultdict(float)
    for line, modulator, frequency, volts in _readout_tones(playback, layout):
        together[modulator.name] += abs(volts) / _weakening(line, frequency, modulator, layout)
        _check_level(line, together[modulator.name], modulator, layout)


def idle_samples(idle: FloatArray, offsets: FloatArray, layout: Layout) -> Samples:
    """One sample per row of `layout.rows`. It is whatever the flux lines' offsets leave over."""
    samples = np.zeros(len(layout.rows), np.float32)
    samples[: len(idle)] = (idle - offsets) / layout.swing
    return samples


def piece_samples(frame: Frame, piece: Piece, offsets: FloatArray, layout: Layout) -> Samples:
    """Shape (rows, length). A pulse lies wholly in the piece in which it starts."""
    playback = frame.playback
    idle = idle_samples(playback.idle, offsets, layout)
    samples = np.repeat(idle[:, None], piece.length, axis=1)
    inside = range(piece.start, piece.start + piece.length)
    for burst in playback.flux:
        if burst.start in inside:
            window = slice(burst.start - piece.start, burst.stop - piece.start)
            codes = carried((burst.volts - offsets[:, None]) * (LARGEST_CODE / layout.swing))
            samples[: len(offsets), window] = codes / LARGEST_CODE
    if (trigger := frame.edges[Marker(layout.digitizer_marker)]) in inside:
        after = samples[layout.rows[layout.digitizer_marker], trigger - piece.start :]
        after[: len(frame.reference)] = frame.reference / layout.swing
    for modulator, tone in _baseband(playback, layout, inside):
        window = slice(tone.start - piece.start, tone.stop - piece.start)
        scale = MODULATOR_VOLTS / modulator.peak / layout.swing
        samples[layout.rows[modulator.i], window] += scale * tone.envelope.real
        samples[layout.rows[modulator.q], window] += scale * tone.envelope.imag
    # What an offset leaves over can tip a pulse that was found to fit.
    peaks = np.abs(samples).max(axis=1)
    if not peaks[row := int(peaks.argmax())] <= 1:
        raise InputError(
            f"{list(layout.rows)[row]} would swing {peaks[row] * layout.swing:g} V from its "
            f"offset, beyond ±{layout.swing:g} V. Raise options.amplitude."
        )
    return samples


def _baseband(
    playback: Playback, layout: Layout, inside: range
) -> Iterator[tuple[Modulator, Tone]]:
    """The tones that start at these samples, each as an envelope on its source's carrier."""
    rate, readout = layout.sample_rate, playback.readout
    for qubit, tones in playback.drive.items():
        modulator = layout.drive[qubit]
        for tone in tones:
            if tone.start in inside:
                turns = (tone.frequency - modulator.frequency) / rate
                wave = _wave(turns, len(tone.envelope)) * np.exp(2j * np.pi * turns * tone.start)
                yield modulator, Tone(tone.start, modulator.frequency, tone.envelope * wave)
    if readout.start in inside:
        # Phases count from the tone's start, so the blobs stay put when a program grows.
        for _, modulator, frequency, volts in _readout_tones(playback, layout):
            wave = _wave((frequency - modulator.frequency) / rate, readout.length)
            yield modulator, Tone(readout.start, modulator.frequency, volts * wave)


@lru_cache(maxsize=128)
def _wave(turns: float, length: int) -> ComplexArray:
    """Samples that, each held for its whole length, carry exp(2πi·turns·t) at full strength."""
    return frozen(np.exp(2j * np.pi * turns * (np.arange(length) + 0.5)) / np.sinc(turns), complex)


def _readout_tones(
    playback: Playback, layout: Layout
) -> Iterator[tuple[str, Modulator, float, float]]:
    readout, lines = playback.readout, layout.graph.readout_lines
    return zip(lines, layout.readout, readout.frequencies, readout.amplitudes, strict=True)


def _check_flux(playback: Playback, layout: Layout) -> None:
    lines, idle = layout.graph.flux_lines, playback.idle
    if not abs(idle[line := int(np.abs(idle).argmax())]) <= LARGEST_OFFSET:
        raise InputError(
            f"{lines[line]} idles at {show(idle[line], 'V')}, but the offset of "
            f"{layout.flux[line]} reaches ±{show(LARGEST_OFFSET, 'V')}. Attenuate the line less."
        )
    for burst in playback.flux:
        swings = np.abs(burst.volts - idle[:, None]).max(axis=1, initial=0)
        if not swings[line := int(swings.argmax())] <= layout.swing:
            raise InputError(
                f"{lines[line]} swings {show(swings[line], 'V')} from its idle level, but "
                f"{layout.flux[line]} reaches ±{show(layout.swing, 'V')}, half of "
                "options.amplitude. Raise that, or lower g_max."
            )


def _weakening(line: str, frequency: float, modulator: Modulator, layout: Layout) -> float:
    """The share of a tone that held samples leave at its frequency."""
    offset = frequency - modulator.frequency
    widest = min(MODULATOR_BANDWIDTH, WIDEST_OFFSET * layout.sample_rate)
    if not abs(offset) <= widest:
        raise InputError(
            f"{line} needs {show(frequency, 'Hz')}, but {modulator.name} reaches "
            f"±{show(widest, 'Hz')} about {show(modulator.frequency, 'Hz')}. "
            f"Move options.sources.{modulator.name}.frequency."
        )
    return float(np.sinc(offset / layout.sample_rate))


def _check_level(line: str, volts: float, modulator: Modulator, layout: Layout) -> None:
    most = modulator.peak * min(1, layout.swing / MODULATOR_VOLTS)
    if not volts <= most:
        raise InputError(
            f"{line} needs {show(volts, 'V')} of {modulator.name}, which puts out "
            f"{show(most, 'V')} at {modulator.power:g} dBm. "
            f"Raise options.sources.{modulator.name}.power, or lower the amplitude."
        )
