"""What a digitizer has to provide, where an AWG makes the readout tones and triggers each shot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

from ses_control.core.arrays import ComplexArray
from ses_control.files.document import Location
from ses_control.setup import Setup
from ses_instruments.rack import Rack

Signal = Callable[[], ComplexArray | None]
"""The IQ points that arrive after `arm`, one row per trigger, or `None` if no trigger came."""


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

    @abstractmethod
    def capacity(self) -> int:
        """The most shots that one `arm` may ask for."""

    def check(self, frequencies: Sequence[float], window: float, period: float) -> None:  # noqa: B027
        """Raise `InputError` if it cannot hear these tones for `window` s, every `period` s."""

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

    @abstractmethod
    def stop(self) -> None:
        """Disarm. Safe at any time after `open`."""

    def close(self) -> None:  # noqa: B027
        """Release whatever `open` took besides the rack's instruments, also after it failed."""
