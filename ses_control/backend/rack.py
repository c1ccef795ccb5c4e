"""The instruments of a setup: taken from the lab's own Station, or else created as declared."""

import errno
import io
import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

from pydantic import BaseModel, ValidationError
from pyvisa import Error as VisaError
from pyvisa import VisaIOError
from pyvisa.resources import SerialInstrument
from qcodes.instrument import Instrument, VisaInstrument
from qcodes.station import Station

from ses_control.core.errors import InputError, RunError
from ses_control.files.explain import explain
from ses_control.setup import Setup

# It appends to an error what it was doing, with a value that may be a whole upload.
QCODES_REMARK = re.compile(r"getting \S+|setting \S+ to .*|(asking|writing) .* to <.*>", re.DOTALL)
NO_LINE = (errno.ENOTCONN, errno.EHOSTUNREACH, errno.ENETUNREACH)
UNREACHABLE = "Check its address, power and network."


class _SetupStation(Station):
    def load_config_files(self, *filenames: str) -> None:
        """Ignore the user's default Station file: it may name addresses that the setup does not."""


class Rack:
    """Opens instruments on request, and closes only those that it opened itself."""

    def __init__(self, setup: Setup, live: Station | None = None, *, to_park: bool = False) -> None:
        """A rack that is opened only `to_park` does without the instruments that fail."""
        self._setup, self.to_park = setup, to_park
        self.absent: dict[str, RunError] = {}
        self._live = {} if live is None else dict(live.components)
        self._opened: dict[str, Instrument] = {}
        self.station: Station = _SetupStation(default=False, use_monitor=False)
        declared = {
            name: entry.model_dump(exclude_defaults=True)
            for name, entry in setup.instruments.items()
        }
        self.station.load_config(json.dumps({"instruments": declared}))
        # The lab's other instruments belong in the snapshot too.
        self.station.components.update(self._live)

    def is_live(self, name: str) -> bool:
        return name in self._live

    def attempt(self, name: str, action: Callable[[], object]) -> None:
        """A step in opening an instrument. For a parking it gets two tries, and may fail."""
        if name in self.absent:
            return
        if self.to_park:
            with suppress(RunError):
                action()
                return
        with self.excusing(name):
            action()

    @contextmanager
    def excusing(self, name: str) -> Iterator[None]:
        try:
            yield
        except RunError as failure:
            if not self.to_park:
                raise
            self.absent[name] = failure

    def require(self, name: str) -> None:
        if name in self.absent:
            raise self.absent[name]

    def take(self, name: str, **arguments: Any) -> Any:
        """The instrument of that name. `arguments` override the declared ones, if it is created."""
        if name in self.station.components:
            return self.station.components[name]
        if name not in self._setup.instruments:
            raise self._setup.error(
                ("instruments",), f"{name} is wired but not declared. Add it under `instruments`."
            )
        if Instrument.exist(name):
            raise RunError(f"{name} is already open. Close it, or pass the Station that holds it.")
        with blamed_on(name), _quietly():
            try:
                self._create(name, arguments)
            except ValidationError as error:
                problem = explain(error, BaseModel)
                at = ("instruments", name, "init", *problem.at)
                raise self._setup.error(at, f"{name}: {problem.message}") from None
            except (ImportError, AttributeError, TypeError) as error:
                raise self._setup.error(
                    ("instruments", name),
                    f"{name} cannot be created as declared ({error}). Check `type` and `init`.",
                ) from None
        return self._opened[name]

    def release(self, name: str) -> None:
        """Close one instrument, if it is ours, so that `take` connects afresh."""
        if (instrument := self._opened.pop(name, None)) is not None:
            self.station.remove_component(name)
            instrument.close()

    def close(self) -> None:
        with ExitStack() as stack:
            for name in self._opened:
                stack.callback(self.release, name)

    def _create(self, name: str, arguments: dict[str, Any]) -> None:
        """The Station goes on talking to a new driver. If that fails, it is left open."""
        try:
            self._opened[name] = self.station.load_instrument(
                name, update_snapshot=False, **arguments
            )
        except BaseException:
            if Instrument.exist(name):
                self.station.components.pop(name, None)
                Instrument.find_instrument(name).close()
            raise


def reopen(instrument: VisaInstrument, timeout: float) -> None:
    """After a broken exchange, half a message or a late reply may be left in the connection."""
    handle = instrument.visa_handle
    if isinstance(handle, SerialInstrument):  # a new session would forget the baud rate
        instrument.device_clear()
        return
    with suppress(VisaError):  # after a failed try, the driver remembers it
        instrument.timeout.get()
    handle.close()
    handle.open(open_timeout=round(1000 * timeout))
    handle.read_termination = handle.read_termination  # the new session has not heard of it
    handle.timeout = 1000 * timeout
    try:
        if handle.resource_class != "SOCKET":
            handle.clear()
    finally:
        instrument.timeout(instrument.timeout.cache.get())  # it may be the lab's own choice


@contextmanager
def _quietly() -> Iterator[None]:
    """Drivers print a greeting, which would spoil `--json`, and log a traceback if none comes."""
    log, sink = logging.getLogger("qcodes"), logging.NullHandler()
    log.addHandler(sink)  # a lab's own handlers still get every record
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        log.removeHandler(sink)


@contextmanager
def blamed_on(instrument: str) -> Iterator[None]:
    """Whatever a driver raises becomes a `RunError` that names the instrument."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(f"{instrument}: {_in_words(error)}") from error


def _in_words(error: Exception) -> str:
    if isinstance(error, VisaIOError):
        return f"{error.description} {UNREACHABLE}"
    own = [str(each) for each in error.args if not QCODES_REMARK.fullmatch(str(each))]
    said = str(error) if len(own) == len(error.args) else " ".join(own)
    if isinstance(error, ConnectionError | TimeoutError) or getattr(error, "errno", 0) in NO_LINE:
        cause = getattr(error, "strerror", None) or said or "timed out"
        return f"{cause.rstrip('.: ')}. {UNREACHABLE}"
    return said or type(error).__name__
