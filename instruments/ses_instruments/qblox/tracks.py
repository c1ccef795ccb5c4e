"""A Playback as one Track for each sequencer. What a Cluster cannot play is refused here."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ses_control.core.errors import InputError
from ses_control.files.units import show
from ses_control.values.playback import Playback, Readout, Tone
from ses_instruments.qblox import cues, hardware, tiles
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Layout
from ses_instruments.qblox.q1asm import Cue, Track

LEAD = 20  # ns from the reset of the oscillators' phases to the first sample of a shot
FLUX_STEP = hardware.QCM_FULL_SCALE / hardware.FULL_CODE
RF_STEP = hardware.RF_FULL_SCALE / hardware.FULL_CODE
START = Cue(0)
MARKER = 100  # ns for which the oscilloscope's marker is high
EARLY = hardware.SHORTEST_INSTRUCTION  # a trace's start before its tones, which need their own cue


def tracks(playback: Playback, layout: Layout, traced: bool = False) -> dict[Sequencer, Track]:
    """If `traced`, the acquisition starts with the tones, and a shot outlasts the scope."""
    if playback.sample_rate != hardware.SAMPLE_RATE:
        raise InputError(
            f"A Cluster plays at 1 GHz, not {show(playback.sample_rate, 'Hz')}. "
            "Make the playback for this setup."
        )
    flight = -EARLY if traced else layout.time_of_flight + playback.readout.delay
    period = _period(playback, layout, hardware.SCOPE_SAMPLES * traced)
    flux = (Track([START, *line], period) for line in _flux(playback, layout))
    drive = (
        _drive(qubit, playback.drive.get(qubit, ()), layout, period)
        for qubit in range(playback.qubits)
    )
    readout = _readout(playback.readout, layout, period, flight)
    found = dict(zip(layout.lines, [*flux, *drive, *readout], strict=True))
    if layout.marker:
        levels = {0: 0, LEAD: 1 << layout.marker.output, LEAD + MARKER: 0}
        found[layout.marker] = Track([Cue(t, markers=bits) for t, bits in levels.items()], period)
    return found


def intermediate(line: str, frequency: float, oscillator: float, remedy: str) -> float:
    """What a sequencer has to add to the local oscillator."""
    if not abs(frequency - oscillator) <= hardware.NCO_LIMIT:
        raise InputError(
            f"{line} needs {show(frequency, 'Hz')}, more than 500 MHz from its oscillator at "
            f"{show(oscillator, 'Hz')}. {remedy}"
        )
    return frequency - oscillator


def _period(playback: Playback, layout: Layout, recording: int) -> int:
    """The wait for reset is lengthened, if need be, to the clock's grid and the last echo.

    It also holds the whole pause that an acquisition needs, since the next shot's may come early.
    """
    stops = [tone.stop for tones in playback.drive.values() for tone in tones]
    echo = playback.readout.stop + playback.readout.delay + layout.time_of_flight
    sharing = max(Counter(each.module for each in layout.readout).values())
    ready = echo - playback.readout.length + max(hardware.acquisition_spacing(sharing), recording)
    busy = max(playback.length, echo, *stops) + cues.PAUSE
    return hardware.on_clock(max(playback.period, LEAD + busy, LEAD + ready))


def _flux(playback: Playback, layout: Layout) -> Iterator[list[Cue]]:
    """The module's offset holds the idle level, so the waveforms are the swings around it."""
    idle = np.round(playback.idle / FLUX_STEP)
    spans = cues.joined(
        [(LEAD + burst.start, burst.volts / FLUX_STEP - idle[:, None]) for burst in playback.flux]
    )
    for line, rest in enumerate(idle):
        _check_flux(abs(rest), line, layout)
        timed: list[Cue] = []
        for start, swings in spans:
            codes = tiles.whole_codes(swings[line])
            _check_flux(np.abs([codes, codes + rest]).max(initial=0), line, layout)
            timed += tiles.play(start, swings[line], codes)
        yield timed


def _check_flux(peak: float, line: int, layout: Layout) -> None:
    """Beyond full scale, the sum of offset and waveform would wrap round to the other sign."""
    if not peak < hardware.FULL_CODE:
        raise InputError(
            f"{layout.graph.flux_lines[line]} needs a level or swing of "
            f"{_volts(peak * FLUX_STEP)}, but {layout.flux[line].port} stays under ±2.5 V. "
            "Lower the amplitude."
        )


def _drive(qubit: int, tones: Sequence[Tone], layout: Layout, period: int) -> Track:
    if not tones:
        return Track([START], period)
    line, sequencer = f"d{qubit + 1}", layout.drive[qubit]
    if len({tone.frequency for tone in tones}) > 1:
        raise InputError(f"The pulses on {line} differ in frequency. Give one shot's the same.")
    frequency = _intermediate(line, tones[0].frequency, sequencer, layout)
    for tone in tones:
        _check_level(line, float(np.abs(tone.envelope).max(initial=0)), sequencer)
    # The oscillator has already turned for LEAD when the shot begins.
    scale = np.exp(-2j * np.pi * frequency * LEAD / hardware.SAMPLE_RATE) / RF_STEP
    spans = cues.joined([(LEAD + tone.start, np.round(tone.envelope * scale)) for tone in tones])
    return Track([START, *(cue for span in spans for cue in cues.play(*span))], period, frequency)


def _readout(readout: Readout, layout: Layout, period: int, flight: int) -> Iterator[Track]:
    start = LEAD + readout.start
    if not hardware.SHORTEST_INSTRUCTION <= readout.length <= hardware.LONGEST_INTEGRATION:
        raise InputError(
            f"The readout lasts {readout.length:,} ns, but a QRM integrates 4 to "
            f"{hardware.LONGEST_INTEGRATION:,} ns. Change timing.readout."
        )
    if 0 < abs(readout.length - flight) < hardware.SHORTEST_INSTRUCTION:
        raise InputError(
            f"The readout tone of {readout.length} ns ends under 4 ns from the time_of_flight of "
            f"{flight} ns, too close for a sequencer. Make timing.readout a multiple of 4 ns."
        )
    summed: dict[str, float] = defaultdict(float)
    for qubit, sequencer in enumerate(layout.readout):
        line, amplitude = f"r{qubit + 1}", readout.amplitudes[qubit]
        summed[sequencer.port] += abs(amplitude)
        _check_level(f"{line}, with the tones before it,", summed[sequencer.port], sequencer)
        timed = {cue.time: cue for cue in cues.hold(start, readout.length, amplitude / RF_STEP)}
        echo = start + flight
        timed[echo] = timed.get(echo, Cue(echo))._replace(acquire=True)
        frequency = _intermediate(line, readout.frequencies[qubit], sequencer, layout)
        yield Track([START, *(timed[time] for time in sorted(timed))], period, frequency)


def _intermediate(line: str, frequency: float, sequencer: Sequencer, layout: Layout) -> float:
    remedy = f"Set that of {sequencer.port} under options.oscillators."
    return intermediate(line, frequency, layout.oscillators[sequencer.port], remedy)


def _check_level(what: str, peak: float, sequencer: Sequencer) -> None:
    if not peak / RF_STEP < hardware.FULL_CODE - 0.5:
        raise InputError(
            f"{what} needs {_volts(peak)}, but {sequencer.port} stays under "
            f"{_volts(hardware.RF_FULL_SCALE)}, its full scale. Lower the amplitude."
        )


def _volts(value: float) -> str:
    return show(value, "V") if np.isfinite(value) else f"{value} V"
