"""The corrections of the microwave modules' mixers: from the setup, or from their own routine."""

from functools import cached_property
from typing import Any, Literal

from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.mixers import Mixer, Mixers
from ses_instruments.qblox import hardware
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Layout
from ses_instruments.qblox.parameters import write
from ses_instruments.qblox.tracks import intermediate

MILLIVOLT = 1e-3  # the driver's unit for the offsets
GAIN, PHASE = "mixer_corr_gain_ratio", "mixer_corr_phase_offset_degree"


class Corrections:
    """Offsets belong to an output, gain and phase to a sequencer.

    A feedline has one mixer, so its lines without an entry follow the first that has one.
    """

    def __init__(self, setup: Setup, layout: Layout, given: Mixers) -> None:
        device = setup.device
        lines = [*device.graph.drive_lines, *device.graph.readout_lines]
        sequencers = dict(zip(lines, layout.microwave, strict=True))
        first: dict[str, str] = {}
        for line, mixer in given.items():
            at = ("options", "mixers", line)
            if line not in sequencers:
                raise setup.error(
                    at, f"{line} has no mixer. Name a drive or readout line, like d1."
                )
            other = first.setdefault(sequencers[line].port, line)
            if problem := _problem(mixer, given[other], other):
                raise setup.error(at, problem)
        self._given = {
            sequencer: given.get(line, given[first[sequencer.port]])
            for line, sequencer in sequencers.items()
            if sequencer.port in first
        }
        tones = [*device.idle_frequencies.tolist(), *device.column("readout_frequency").tolist()]
        remedy = "Move it under options.oscillators."
        self._tones = {
            sequencer: intermediate(line, tone, layout.oscillators[sequencer.port], remedy)
            for (line, sequencer), tone in zip(sequencers.items(), tones, strict=True)
            if self._given.get(sequencer) == "auto"
        }
        self._found: dict[Sequencer, Mixer] = {}

    @property
    def due(self) -> bool:
        """Whether the modules' own routine has yet to run."""
        return len(self._found) < len(self._tones)

    @cached_property
    def parameters(self) -> set[str]:
        """The full names of those that it sets."""
        offsets = {f"{each.module}.{name}" for each in self._given for name in _offsets(each)}
        return offsets | {f"{each}.{name}" for each in self._given for name in (GAIN, PHASE)}

    def calibrate(self, clusters: Clusters) -> None:
        """At the qubits' and resonators' frequencies, with the oscillators on."""
        for sequencer in {each.port: each for each in self._tones}.values():
            clusters.raise_errors([sequencer.module])  # the routine comes over another connection
            with clusters.module(sequencer.module) as driver:
                getattr(driver, f"{sequencer.module.oscillator(sequencer.output)}_cal")()
            clusters.raise_errors([sequencer.module])
        for sequencer, hertz in self._tones.items():
            with clusters.sequencer(sequencer) as driver:
                driver.nco_freq(hertz)
            clusters.raise_errors([sequencer.module])
            with clusters.sequencer(sequencer) as driver:
                driver.sideband_cal()
            clusters.raise_errors([sequencer.module])
            with clusters.module(sequencer.module) as driver:
                self._found[sequencer] = _read(sequencer, driver)

    def apply(self, clusters: Clusters) -> None:
        for sequencer, given in self._given.items():
            mixer = self._found[sequencer] if given == "auto" else given
            with clusters.module(sequencer.module) as driver:
                millivolts = mixer.offset_i / MILLIVOLT, mixer.offset_q / MILLIVOLT
                write(driver, dict(zip(_offsets(sequencer), millivolts, strict=True)))
                write(driver.sequencers[sequencer.index], {GAIN: mixer.gain, PHASE: mixer.phase})


def _offsets(sequencer: Sequencer) -> list[str]:
    return [f"out{sequencer.output}_offset_path{path}" for path in (0, 1)]


def _read(sequencer: Sequencer, module: Any) -> Mixer:
    i, q = (module.parameters[name]() * MILLIVOLT for name in _offsets(sequencer))
    gain, phase = (module.sequencers[sequencer.index].parameters[name]() for name in (GAIN, PHASE))
    return Mixer.model_construct(offset_i=i, offset_q=q, gain=gain, phase=phase)


def _problem(mixer: Mixer | Literal["auto"], shared: Mixer | Literal["auto"], other: str) -> str:
    mine, theirs = (m if m == "auto" else (m.offset_i, m.offset_q) for m in (mixer, shared))
    if mine != theirs:
        return f"It shares its mixer with {other}. Give both the same offsets, or both `auto`."
    low, high = hardware.MIXER_OFFSETS
    if mine != "auto" and not low <= min(mine) <= max(mine) <= high:
        return f"A module's mixer takes offsets from {show(low, 'V')} to {show(high, 'V')}."
    return ""
