"""An emulated AWG's disk, its lists of waveforms and sequences, and what each channel holds."""

import time
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ses_instruments.offline.scpi import ScpiError, ScpiInstrument, command
from ses_instruments.tektronix.emulator.assets import Sequence, Waveform, read_seqx
from ses_instruments.tektronix.emulator.readings import Readings


class Entry(NamedTuple):
    """A step of one track: its waveforms, each with its repeats, and the repeats of them all."""

    waveforms: tuple[tuple[Waveform, int], ...]
    repeats: int | None
    wait: str
    go_to: int | None


class Track(NamedTuple):
    """What is assigned to a channel. `assets` are the names of all that it uses."""

    label: str
    entries: tuple[Entry, ...]
    assets: frozenset[str]


class AwgMemory(ScpiInstrument):
    def __init__(self, identity: str, readings: Readings) -> None:
        super().__init__(identity)
        self.readings, self.needs_terminator = readings, readings.needs_terminator
        self.min_length, self.granularity, self.memory = 2400, 1, 2_000_000_000
        self.most_steps, self.most_repeats = 16_383, 2**20
        self.files: dict[PureWindowsPath, bytes] = {}
        self.waveforms: dict[str, Waveform] = {}
        self.sequences: dict[str, Sequence] = {}
        self.tracks: dict[int, Track] = {}
        self.running = False

    def reset(self) -> None:
        super().reset()
        self.waveforms, self.sequences, self.tracks, self.running = {}, {}, {}, False

    @command("WLISt:WAVeform:LMINimum?")
    def _min_length(self) -> int:
        return self.min_length

    @command("WLISt:WAVeform:LMAXimum?")
    def _max_length(self) -> int:
        return self.memory

    @command("WLISt:WAVeform:GRANularity?")
    def _granularity(self) -> int:
        return self.granularity

    @command("SLISt:SEQuence:STEP:MAX?")
    def _most_steps(self) -> int:
        return self.most_steps

    @command("SLISt:SEQuence:STEP:RCOunt:MAX?")
    def _most_repeats(self) -> int:
        return self.most_repeats

    @command("MMEMory:DATA")
    def _store(self, name: str, content: bytes) -> None:
        self.files[self._path(name)] = content

    @command("MMEMory:DELete")
    def _delete_file(self, name: str) -> None:
        del self.files[self._existing(name)]

    @command("MMEMory:OPEN:SASSet:SEQuence")
    def _open(self, name: str) -> None:
        waveforms, sequences = read_seqx(self.files[self._existing(name)])
        for key, waveform in waveforms.items():
            length = len(waveform.samples)
            if length < self.min_length or length % self.granularity:
                raise ScpiError(-222, f"{key} cannot be {length} samples long")
            if not np.abs(waveform.samples).max() <= 1:
                raise ScpiError(-222, f"{key} has a sample beyond full scale")
        # The worst that has been reported: under a known name, the old content stays.
        self.waveforms = waveforms | self.waveforms
        self.sequences = sequences | self.sequences
        self._work(len(waveforms) + len(sequences))

    @command("WLISt:LIST?")
    def _waveform_names(self) -> str:
        return f'"{",".join(self.waveforms)}"'

    @command("SLISt:SIZE?")
    def _sequence_count(self) -> int:
        return len(self.sequences)

    @command("SLISt:NAME?")
    def _sequence_name(self, number: str) -> str:
        if not 1 <= int(number) <= len(self.sequences):
            raise ScpiError(-222, f"there is no sequence {number}")
        return f'"{list(self.sequences)[int(number) - 1]}"'

    @command("WLISt:WAVeform:DELete")
    def _delete_waveform(self, name: str) -> None:
        self._delete(self.waveforms, name)

    @command("SLISt:SEQuence:DELete")
    def _delete_sequence(self, name: str) -> None:
        self._delete(self.sequences, name)

    @command("SOURce#:CASSet?")
    def _assigned(self, channel: int) -> str:
        return f'"{self.tracks[channel].label}"' if channel in self.tracks else '""'

    @command("SOURce#:CASSet:SEQuence")
    def _assign(self, channel: int, name: str, track: str) -> None:
        if self.running:
            raise ScpiError(-221, "it is playing")
        if max(time.monotonic(), self.silent_until) < self.busy_until:
            raise ScpiError(-221, "it is still loading")
        try:
            self.tracks[channel] = self._compile(name, int(track))
        except KeyError as missing:
            raise ScpiError(-224, f"{missing} is not in the lists") from None
        if self.get("recommended"):  # a file that recommends nothing may mean the defaults
            for key in ("amplitude", "offset"):
                self.set(key, self.SETTINGS[key].default, channel)

    @command("SOURce#:CASSet:CLEar")
    def _clear(self, channel: int) -> None:
        self.tracks.pop(channel, None)
        self.set("on", 0, channel)

    def _compile(self, name: str, track: int) -> Track:
        main = self.sequences[name]
        nested = {step.subsequence for step in main.steps if step.subsequence}
        used = [main, *(self.sequences[each] for each in nested)]
        inner = [step for sequence in used[1:] for step in sequence.steps]
        if not all(1 <= track <= sequence.tracks for sequence in used):
            raise ScpiError(-222, f"{name} has no track {track}")
        if any(s.subsequence or s.go_to or s.wait != "None" or not s.repeats for s in inner):
            raise ScpiError(-221, "a subsequence cannot nest, wait, jump or play for ever")
        steps = [*main.steps, *inner]
        if len(steps) > self.most_steps or max(s.repeats or 0 for s in steps) > self.most_repeats:
            raise ScpiError(-222, f"{name} has too many steps or repeats")
        names = {step.waveforms[track - 1] for step in steps if step.waveforms}
        if sum(len(self.waveforms[each].samples) for each in names) > self.memory:
            raise ScpiError(-225, f"track {track} of {name} does not fit")

        entries = []
        for step in main.steps:
            played = [step._replace(repeats=1)]
            if step.subsequence:
                played = list(self.sequences[step.subsequence].steps)
            waveforms = [(self.waveforms[s.waveforms[track - 1]], s.repeats or 0) for s in played]
            entries.append(Entry(tuple(waveforms), step.repeats, step.wait, step.go_to))
        return Track(f"{name},{track}", tuple(entries), frozenset({name, *nested, *names}))

    def _delete(self, assets: dict[str, Waveform] | dict[str, Sequence], name: str) -> None:
        """As the programmer manual says: a channel that loses its asset is switched off."""
        if name != "ALL" and name not in assets:
            raise ScpiError(-224, f"{name} is not in the list")
        gone = set(assets) if name == "ALL" else {name}
        for each in gone:
            del assets[each]
        for channel in [c for c, track in self.tracks.items() if gone & track.assets]:
            self._clear(channel)
            self.running = False
        self._work(len(gone))

    def _work(self, assets: int) -> None:
        start = max(time.monotonic(), self.busy_until)
        self.busy_until = start + assets * self.readings.seconds_per_asset
        if not self.readings.answers_while_busy:
            self.silent_until = self.busy_until

    def _path(self, name: str) -> PureWindowsPath:
        return PureWindowsPath("C:\\", self.get("folder"), name)

    def _existing(self, name: str) -> PureWindowsPath:
        if self._path(name) not in self.files:
            raise ScpiError(-256, name)
        return self._path(name)
