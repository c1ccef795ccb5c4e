"""An emulated Yokogawa GS200, for the stock driver to talk to."""

from typing import Any

from ses_instruments.offline.scpi import (
    ScpiError,
    ScpiInstrument,
    Setting,
    choice,
    command,
    number,
    switch,
)

RESOLUTION = 1e-5  # of the range
# The driver's snapshot asks for these. They do nothing here.
INERT = {
    "SOURce:PROTection:VOLTage": 30, "SOURce:PROTection:CURRent": 0.2, "SENSe:REMote": 0,
    "SENSe:GUARd": 0, "SYSTem:LFRequency": 50, "ROUTe:BNCO": "trigger", "ROUTe:BNCI": "trigger",
    "PROGram:INTerval": 1, "PROGram:SLOPe": 0, "PROGram:LOAD": "none", "PROGram:REPeat": 0,
    "PROGram:COUNt": 1, "STATus:EVENt": 0, "STATus:CONDition": 0, "*STB": 0, "*ESR": 0,
}  # fmt: skip
SETTINGS = {
    "on": Setting("OUTPut[:STATe]", 0, switch),
    "function": Setting("SOURce:FUNCtion", "VOLT", choice("VOLTage", "CURRent")),
    "range": Setting("SOURce:RANGe", 10.0, number(0.01, 30)),
    # It is off, and holds a level from earlier use that must never reach a chip.
    "level": Setting("SOURce:LEVel[:FIX]", 7.0, float),
    **{header: Setting(header, value, str) for header, value in INERT.items()},
}


class EmulatedGs200(ScpiInstrument):
    SETTINGS = SETTINGS

    def __init__(self, serial: str) -> None:
        super().__init__(f"YOKOGAWA,GS210,{serial},emulator")

    def volts(self) -> float:
        return float(self.get("level") * self.get("on"))

    def set(self, key: str, value: Any, *suffixes: int) -> None:
        if key == "level":
            if not abs(value) <= self.get("range"):
                raise ScpiError(-222, f"{value:g} is beyond the range")
            step = RESOLUTION * self.get("range")
            value = round(value / step) * step
        super().set(key, value, *suffixes)

    @command("*OPT?")
    def _options(self) -> str:
        return "/C10"

    @command("SYSTem:ERRor?")
    def _next_error(self) -> str:
        return self.errors.pop(0) if self.errors else '0,"No error"'
