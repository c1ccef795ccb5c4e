"""What a digitizer has to provide, where an AWG makes the readout tones and triggers each shot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from qcodes.station import Station

from ses_control.backend import ReadoutTrace
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.files.document import Location
from ses_control.setup import Setup
from ses_instruments.rack import Rack

Signal = Callable[[], ComplexArray | None]
"""The IQ points that arrive after `arm`, one row per trigger, or `None` if no trigger came."""


class Prelude(NamedTuple):
    """What a digitizer whose triggers slip needs before each window, in the AWG's samples."""

    lead: int
    """From the trigger to the window."""
    volts: FloatArray
    """A phase reference on the analog output of the trigger's channel, from the trigger on."""
    beats: FloatArray
    """Hz at which each qubit's points turn as the window moves along its tone."""
    grid: float
    """The seconds between the moments at which it takes a trigger."""


class Digitizer(ABC):
    """Integrates one IQ point per qubit on each trigger, which marks the start of the window.

    Creating one checks its options and opens nothing, and neither do `capacity` and `check`.
    A failure is a `RunError` that names the instrument.
    """

    name: str
    """The instrument, as messages call it."""

    def __init__(self, setup: Setup, at: Location, signal: Signal | None = None) -> None:
        """`setup.parse(model, at)` gives its own options.

        An offline backend passes `signal`, which stands for the input and trigger cables. The
        digitizer then connects to nothing, and calls it once in each `fetch`.
        """
        self.setup = setup
        self.signal = signal

    def owns(self, instrument: str, parameter: str) -> bool:
        """As `Backend.owns`: whether a Station may neither set nor rescale that parameter."""
        return False

    def addresses_to_lock(self, live: Station | None) -> Mapping[str, str]:
        """For the lock: those of its instruments in the lab's Station that have no `address`."""
        return {}

    @abstractmethod
    def capacity(self) -> int:
        """The most shots that one `arm` may ask for."""

    def check(self, frequencies: Sequence[float], window: float, period: float) -> None:  # noqa: B027
        """Raise `InputError` if it cannot hear these tones for `window` s, every `period` s."""

    def prelude(self, frequencies: Sequence[float], window: float) -> Prelude | None:
        """None if the window opens with the trigger, on the same sample in every shot."""
        return None

    @abstractmethod
    def open(self, rack: Rack) -> None:
        """Take its instruments from the rack, which also closes them. Changes no output."""

    @abstractmethod
    def identify(self) -> Mapping[str, str]:
        """Model, serial number and firmware of each of its instruments."""

    @abstractmethod
    def arm(self, frequencies: Sequence[float], window: float, shots: int) -> None:
        """Get ready for `shots` triggers, with each qubit's tone in Hz and the window in s."""

    @abstractmethod
    def fetch(self, timeout: float) -> ComplexArray:
        """IQ points in volts, (shots, qubits). Raises if any is missing after `timeout` s."""

    def arm_trace(
        self, frequencies: Sequence[float], window: float, duration: float, shots: int
    ) -> None:
        """As `arm`, but to record the input for `duration` s from the start of each window."""
        raise InputError(
            f"{self.name} cannot record a raw trace. Give {type(self).__name__} the methods "
            "`arm_trace` and `fetch_trace`."
        )

    def fetch_trace(self, timeout: float) -> ReadoutTrace:
        """The mean of the records. Raises if any is missing after `timeout` s."""
        raise NotImplementedError

    @abstractmethod
    def stop(self) -> None:
        """Disarm. Safe at any time after `open`."""

    def close(self) -> None:  # noqa: B027
        """Release whatever `open` took besides the rack's instruments, also after it failed."""
