"""An emulated SGS100A."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ses_control.values.playback import Tone
from ses_instruments.chip import Trace
from ses_instruments.offline.scpi import ScpiError, ScpiInstrument, command
from ses_instruments.tektronix.emulator import settings

FULL_INPUT = 0.5  # volts on I and Q at which it puts out the set power
ONE_VOLT = 10  # dBm of a tone of 1 V peak in 50 Ω
UNLOCKED = 1e-6  # the relative error of its own reference


class Skew(NamedTuple):
    """A modulator's errors, or their corrections: per cent of the full input, dB and degrees."""

    leak_i: float = 0.0
    leak_q: float = 0.0
    ratio: float = 0.0
    angle: float = 0.0


class EmulatedSource(ScpiInstrument):
    SETTINGS = settings.SOURCE

    def __init__(self, serial: str) -> None:
        super().__init__(f"Rohde&Schwarz,SGS100A,{serial},emulator")
        self.options = ["SGS-B106V", "SGS-B112V", "SGS-K22"]
        self.flaw = Skew()
        """Of its modulator. Impairments add to it, and its own routine removes it."""
        self.reference = "10MHZ"
        """What the cable to REF IN carries."""

    def set(self, key: str, value: Any, *suffixes: int) -> None:
        shares = (key, value) in (("oscillator", "EXT"), ("rear_output", "LO"))
        if shares and "SGS-K90" not in self.options:
            raise ScpiError(-241, "sharing an oscillator needs option K90")
        super().set(key, value, *suffixes)

    @command("*OPT?")
    def _options(self) -> str:
        return ",".join(self.options)

    @command("CALibration:IQModulator:LOCal?")
    def _adjust(self) -> int:
        if not (self.get("on") and self.get("iq")):
            return 1
        self.flaw = Skew()
        return 0

    def tones(self, i: Trace, q: Trace, length: int) -> list[Tone]:
        """Its output for these inputs. A steady carrier is written out for `length` samples."""
        if not self.get("on") or self.get("pulsed") or self.get("mode") != "NORM":
            return []
        skew = self._skew()
        if not self.get("iq"):
            i, q, skew = Trace(FULL_INPUT), Trace(0.0), Skew()
        peak = 10 ** ((self._level() - ONE_VOLT) / 20)
        gain = cmath.rect(peak / FULL_INPUT, math.radians(self.get("phase")))
        across = 1j * cmath.rect(10 ** (skew.ratio / 20), math.radians(skew.angle))
        pieces = [
            (start, turn * volts)
            for trace, turn in ((i, 1 + 0j), (q, across))
            for start, volts in ([(0, trace.volts(length))] if trace.rest else trace.pieces)
        ]
        if leak := complex(skew.leak_i, skew.leak_q):
            pieces.append((0, np.full(length, leak / 100 * FULL_INPUT)))
        return [Tone(start, self._carrier(), gain * volts) for start, volts in pieces]

    def _skew(self) -> Skew:
        trims = [self.get(key) * self.get("impaired") for key in Skew._fields]
        return Skew(*(own + trim for own, trim in zip(self.flaw, trims, strict=True)))

    def _carrier(self) -> float:
        """An offset stands for a converter after the output, and is part of what is shown."""
        locked = (self.get("reference"), self.get("expected")) == ("EXT", self.reference)
        return float(self.get("frequency") - self.get("shift")) * (1 + UNLOCKED * (not locked))

    def _level(self) -> float:
        """The limit holds it down without a word, and the level that is shown stays."""
        level = self.get("power") - self.get("boost") + self.get("crest") - self.get("digital")
        return float(min(level, self.get("limit")))
