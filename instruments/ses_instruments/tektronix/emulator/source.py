"""An emulated SGS100A."""

from ses_control.values.playback import Tone
from ses_instruments.chip import Trace
from ses_instruments.offline.scpi import ScpiInstrument, command
from ses_instruments.tektronix.emulator import settings

FULL_INPUT = 0.5  # volts on I and Q at which it puts out the set power
ONE_VOLT = 10  # dBm of a tone of 1 V peak in 50 Ω


class EmulatedSource(ScpiInstrument):
    SETTINGS = settings.SOURCE

    def __init__(self, serial: str) -> None:
        super().__init__(f"Rohde&Schwarz,SGS100A,{serial},emulator")

    @command("*OPT?")
    def _options(self) -> str:
        return "SGS-B106V,SGS-B112V,SGS-K22"

    def tones(self, i: Trace, q: Trace, length: int) -> list[Tone]:
        """Its output for these inputs. A steady carrier is written out for `length` samples."""
        if not self.get("on") or self.get("pulsed"):
            return []
        if not self.get("iq"):
            i, q = Trace(FULL_INPUT), Trace(0.0)
        gain = 10 ** ((self.get("power") - ONE_VOLT) / 20) / FULL_INPUT
        return [
            Tone(start, self.get("frequency"), gain * turn * volts)
            for trace, turn in ((i, 1 + 0j), (q, 1j))
            for start, volts in ([(0, trace.volts(length))] if trace.rest else trace.pieces)
        ]
