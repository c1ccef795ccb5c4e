"""Talking to a VISA instrument: every exchange has a time-out and ends on the error queue."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from pyvisa import VisaIOError
from qcodes.instrument import VisaInstrument
from qcodes.parameters import Parameter

from ses_control.backend.rack import reopen
from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_instruments.rack import blamed_on

POLL = 0.005  # s
LONGEST_WORK = 600  # s; Tektronix gives 3 minutes for the slowest command that it times
OPERATION_COMPLETE = 1  # the bit of the event status register


class Setting(NamedTuple):
    """Stands in for a parameter that the driver lacks."""

    instrument: VisaInstrument
    name: str
    parser: Callable[[str], Any]

    def get(self) -> Any:
        return self.parser(self.instrument.ask(f"{self.name}?"))

    def set(self, value: object) -> None:
        self.instrument.write(f"{self.name} {value}")


class Identity(NamedTuple):
    """`options` is searched as text, since a code may have a prefix."""

    model: str
    serial: str
    firmware: str
    options: str

    def __str__(self) -> str:
        return "{}, serial {}, firmware {}, options {}".format(*self)


class Link:
    def __init__(self, instrument: VisaInstrument, timeout: float, *, borrowed: bool) -> None:
        """A `borrowed` one is the lab's own, and an earlier user may have left a reply in it."""
        self.name = instrument.name
        self.timeout = timeout
        self._instrument = instrument
        self._borrowed, self._in_step = borrowed, not borrowed
        self._doing, self._tolerant = "", False

    @contextmanager
    def exchange(
        self, doing: str, extra_time: float = 0.0, *, tolerant: bool = False
    ) -> Iterator[None]:
        """Around any use of the instrument. `doing` completes a message: "while …".

        A `tolerant` one drops what the error queue holds, which must not bar the safe state.
        """
        handle, patience = self._instrument.visa_handle, self.timeout + extra_time
        self._doing, self._tolerant = doing, tolerant
        with blamed_on(self.name):
            try:
                if is_afresh := not self._in_step:
                    reopen(self._instrument, self.timeout)
                self._in_step = False
                # A lab's own instrument gets its time-out back.
                own, handle.timeout = handle.timeout, 1000 * patience
                try:
                    if is_afresh:
                        self.errors()
                    yield
                    self.raise_errors()
                finally:
                    handle.timeout = own
                self._in_step = True
            except (VisaIOError, OSError) as error:
                raise RunError(
                    f"{self.name} did not answer within {show(patience, 's')} while {doing} "
                    f"({_cause(error)}). Check its power and network, or raise safety.timeout."
                ) from error

    def hand_back(self) -> None:
        """Leave a borrowed instrument in step for the lab, if it can still be reached."""
        if self._borrowed and not self._in_step:
            with suppress(RunError), self.exchange("being handed back", tolerant=True):
                pass

    def errors(self) -> str:
        """Empty the error queue, which the driver never looks at, and return what it held."""
        reply = self._instrument.ask("SYSTem:ERRor:ALL?").strip()
        if not (code := reply.partition(",")[0]).lstrip("+-").isdecimal():
            raise RunError(
                f"{self.name} answered an earlier question too late. Check its network, or raise "
                "safety.timeout."
            )
        return "" if int(code) == 0 else reply

    def raise_errors(self) -> None:
        if (errors := self.errors()) and not self._tolerant:
            raise RunError(f"{self.name} reported an error while {self._doing}: {errors}")

    def expect(self, condition: object, problem: str) -> None:
        if not condition:
            self.raise_errors()
            raise RunError(f"{self.name} failed while {self._doing}: {problem}.")

    def identity(self, model: str) -> Identity:
        identity = [field.strip() for field in self._instrument.ask("*IDN?").split(",")]
        self.expect(
            len(identity) == 4 and identity[1] == model,
            f"it is no {model} but '{','.join(identity)}'. Check its address",
        )
        options = self._instrument.ask("*OPT?").replace(",", " ").replace('"', "").split()
        return Identity(model, identity[2], identity[3], " ".join(options))

    def knows(self, header: str) -> bool:
        """Whether it has that setting. Asked alone, an unknown query would get no reply."""
        known = ";" in self._instrument.ask(f"*OPC?;:{header}?")
        self.errors()
        return known

    def setting(self, header: str, parser: Callable[[str], Any] = str.strip) -> Setting:
        return Setting(self._instrument, header, parser)

    def has(self, parameter: Parameter | Setting, value: Any) -> bool:
        return _same(parameter.get(), value)

    def ensure(self, parameter: Parameter | Setting, value: Any) -> None:
        """Set a parameter unless it has the value, and read it back. Nothing is remembered."""
        if self.has(parameter, value):
            return
        parameter.set(value)
        self.finish()
        found = parameter.get()
        self.expect(_same(found, value), f"it set {parameter.name} to {found}, not to {value}")

    def finish(self) -> None:
        """Wait for the commands sent so far, for as long as it answers that it is at work.

        `*OPC?` would be silent meanwhile, so slow work could not be told from a lost connection.
        """
        deadline = time.monotonic() + max(LONGEST_WORK, self.timeout)
        status = self._instrument.ask("*ESR?;*OPC;*ESR?").rpartition(";")[2]  # the first clears it
        while not int(status) & OPERATION_COMPLETE:
            self.expect(time.monotonic() < deadline, "it stays busy. Look at its screen")
            time.sleep(POLL)
            status = self._instrument.ask("*OPC;*ESR?")
        self.raise_errors()

    def bounded(self, write: Callable[[], None]) -> None:
        """A long write. On a raw socket, pyvisa-py would wait for ever for room to send."""
        outcome: Future[None] = Future()

        def run() -> None:
            try:
                write()
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        deadline = time.monotonic() + self._instrument.visa_handle.timeout / 1000
        writer = threading.Thread(target=run, daemon=True)
        writer.start()
        while writer.is_alive() and time.monotonic() < deadline:
            writer.join(0.05)  # on Windows, Ctrl-C gets through only between waits
        outcome.result(timeout=0)


def _same(found: Any, wanted: Any) -> bool:
    if isinstance(wanted, str):  # a unit answers with a keyword's short form: FIRS for FIRST
        return found.strip() in ((wanted, wanted[:3], wanted[:4]) if wanted.isupper() else [wanted])
    return math.isclose(found, wanted, rel_tol=1e-9, abs_tol=1e-15)


def _cause(error: VisaIOError | OSError) -> str:
    if isinstance(error, VisaIOError):
        return error.abbreviation
    return error.strerror or "the write stalled"
