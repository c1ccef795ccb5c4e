"""An emulated AWG5208: it plays what was uploaded, loaded, assigned, switched on and triggered."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_instruments.offline.scpi import ScpiError, choice, command
from ses_instruments.tektronix.emulator import settings
from ses_instruments.tektronix.emulator.assets import Waveform
from ses_instruments.tektronix.emulator.memory import AwgMemory, Entry
from ses_instruments.tektronix.emulator.readings import WORST, Readings

STOPPED, WAITING, RUNNING = range(3)
PLAIN_AMPLITUDE = 0.75
SLOWEST_CLOCK = 2.5e9  # the clock runs at up to twice this, and is divided down to the rate
QUIET_RATES = 62.5e6  # with jitter reduction on, the rate is rounded to a multiple of some such
DAC_MODES = {"NRZ": 1.0, "RZ": 0.5, "MIX": 0.0}  # the mean output over a sample, as a share of it


class EmulatedAwg(AwgMemory):
    SETTINGS = settings.AWG
    LARGEST_SUFFIXES = (8, 4)

    def __init__(
        self, serial: str, triggered: Callable[[], None], readings: Readings = WORST
    ) -> None:
        """`triggered` is called after a forced trigger, so that its markers can reach others."""
        super().__init__(f"TEKTRONIX,AWG5208,{serial},emulator", readings)
        self.options = ["25", "DC", "SEQ"]
        self._triggered = triggered
        self._passed: dict[int, int] = {}
        """By channel, how many of the waits in its sequence it has got past."""

    def set(self, key: str, value: Any, *suffixes: int) -> None:
        if key == "amplitude" and value > PLAIN_AMPLITUDE and "DC" not in self._options():
            raise ScpiError(-222, f"{value} V needs option DC")
        if key == "on" and value and suffixes[0] not in self.tracks:
            raise ScpiError(-221, f"nothing is assigned to channel {suffixes[0]}")
        if key in ("rate", "clock", "bits", "sync") and self.running:
            raise ScpiError(-221, "it is playing")
        if key == "rate" and self.get("low_jitter"):
            value = round(value / QUIET_RATES) * QUIET_RATES
        super().set(key, value, *suffixes)

    def _dispatch(self, header: str, arguments: list[Any]) -> Any:
        unsynchronised = self.readings.type_needs_sync and not self.get("sync")
        if unsynchronised and re.match("(?i):?SYNC[a-z]*:TYPE", header):
            raise ScpiError(-221, "synchronisation is not enabled")
        if re.fullmatch(r"(?i).*:(ARS|JITT)[a-z]*\?", header):  # these have no query form
            raise ScpiError(-113, header)
        return super()._dispatch(header, arguments)

    @command("*OPT?")
    def _options(self) -> str:
        return ",".join(self.options)

    @command("CLOCk:OUTPut:FREQuency?")
    def clock_frequency(self) -> float:
        rate: float = self.get("rate")
        return rate * 2.0 ** math.ceil(math.log2(SLOWEST_CLOCK / rate))

    @command("AWGControl:RUN[:IMMediate]")
    def _run(self) -> None:
        if "SEQ" not in self._options():
            raise ScpiError(-241, "sequences need option SEQ")
        if not self.tracks or self.get("mode") != "AWG":
            raise ScpiError(-221, "there is nothing to play")
        if not self.running:
            self.running, self._passed = True, dict.fromkeys(self.tracks, 0)

    @command("AWGControl:STOP[:IMMediate]")
    def _stop(self) -> None:
        self.running = False

    @command("AWGControl:RSTate?")
    def run_state(self) -> int:
        if not self.running:
            return STOPPED
        waiting = any if self.readings.waits_with_any else all
        return WAITING if waiting(self._walk(channel)[1] for channel in self.tracks) else RUNNING

    @command("TRIGger[:IMMediate]")
    def _force(self, which: str = "ATR") -> None:
        self.trigger({"ATR": "TrigA", "BTR": "TrigB"}[choice("ATRigger", "BTRigger")(which)])
        self._triggered()

    def trigger(self, which: str) -> None:
        for channel in self.tracks if self.running else ():
            if self._walk(channel)[1] == which:
                self._passed[channel] += 1

    def connected(self, channel: int) -> bool:
        if not self.running and self.get("stopped", channel) == "OFF":
            return False
        return bool(self.get("on", channel)) and not self.get("all_off")

    def bias(self, channel: int) -> float:
        """Volts on a channel whose DAC is at zero."""
        if not (self.running or self.readings.offset_holds):
            return 0.0
        direct = self.get("path", channel).startswith("DC")
        return float(self.get("offset", channel)) if direct and self.connected(channel) else 0.0

    def played(self, channel: int) -> list[Entry]:
        """The steps that have come out of a channel since the last trigger that it waited for."""
        playing = self.running and channel in self.tracks and self.connected(channel)
        return self._walk(channel)[0] if playing else []

    def volts(self, channel: int, waveform: Waveform) -> FloatArray:
        largest = 2 ** (self.get("bits", channel) - 1) - 1
        step = self.get("amplitude", channel) / 2 / largest * DAC_MODES[self.get("dac", channel)]
        return np.asarray(
            np.rint(waveform.samples * np.float64(largest)) * step + self.bias(channel)
        )

    def rising_edges(self, channel: int, waveform: Waveform, marker: int = 1) -> list[int]:
        """A marker exists only if the DAC spares it a bit."""
        if waveform.markers is None or self.get("bits", channel) > 16 - marker:
            return []
        high = (waveform.markers >> (marker - 1) & 1).astype(np.int8)
        delay = round(self.get("marker_delay", channel, marker) * self.get("rate"))
        return [int(at) + delay for at in np.flatnonzero(np.diff(high, prepend=0) == 1)]

    def _walk(self, channel: int) -> tuple[list[Entry], str | None]:
        """The steps played so far, and the trigger that the channel now waits for, if any."""
        entries, triggers = self.tracks[channel].entries, self._passed[channel]
        played: list[Entry] = []
        index, since_trigger = 0, 0
        while index < len(entries) and since_trigger <= len(entries):
            entry = entries[index]
            if entry.wait != "None":  # once, and not on each repeat
                if not triggers:
                    return played, entry.wait
                played, triggers, since_trigger = [], triggers - 1, 0
            if entry.repeats is None:
                break
            played.append(entry)
            index, since_trigger = entry.go_to - 1 if entry.go_to else index + 1, since_trigger + 1
        return played, None
