"""What a backend has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ses_control.backend.locks import addresses_in
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.setup import Setup
from ses_control.values.playback import Playback

if TYPE_CHECKING:
    from qcodes.station import Station

    from ses_control.backend.rack import Rack


class Resource(NamedTuple):
    """Something that a batch uses up, such as ("awg1", "samples")."""

    instrument: str
    kind: str


class Part(NamedTuple):
    """Some or all of the shots of one point of a run."""

    point: int
    playback: Playback
    shots: int


class ReadoutTrace(NamedTuple):
    """What the digitizer's input carries from the start of the readout tones, before integration.

    `volts` is I + iQ, averaged over the shots, shape (inputs, samples). `inputs` names the rows.
    """

    sample_rate: float
    inputs: tuple[str, ...]
    volts: ComplexArray


ChipKind = Literal["ideal", "realistic", "gmon", "transmon"]


@dataclass(frozen=True)
class LabRequest:
    """What `ses init` was asked for."""

    qubits: int
    chip: ChipKind = "ideal"
    calibrated: bool = False
    seed: int = 0
    graph: str | Sequence[str] = "complete"
    cold: bool = False
    fixed: float | None = None
    """The g of every coupler in Hz, if they have no lines."""
    without: Sequence[str] = ()
    """The chip's effects that are switched off."""


class Backend(ABC):
    """Plays Playbacks on instruments and returns IQ points.

    Creating one checks the setup and opens nothing, and neither do `capacity`, `demand` and
    `dac_steps`: a dry run uses only those. `connect` calls the rest in a safe order. A failure is
    a `RunError` that names the instrument.
    """

    station: "Station | None"
    """The lab's own Station, whose instruments stay open; after `open`, the one in use."""

    offline: bool = False
    """True if a simulated chip stands behind the instruments, so that nothing needs to settle."""

    exclusive: bool = True
    """False if using it leaves the setup's instruments free for another process."""

    carries_rounding: bool = False
    """True if it rounds flux samples as `Playback.rounded` does, and not each by itself."""

    to_park: bool = False
    """Set before `open` if nothing will be played. `open` may then go on without an instrument
    that fails, whose error `stop` and `biases` raise once they have served the others."""

    def __init__(self, setup: Setup, station: "Station | None" = None) -> None:
        self.setup = setup
        self.station = station

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        """Text by file name of a `setup.yaml` that runs offline, and of the files it names."""
        raise InputError(f"{cls.__name__} has no example setup. Use mock, qblox or tektronix.")

    def owns(self, instrument: str, parameter: str) -> bool:
        """Whether it sets or relies on a parameter, which is named like `ch3.offset`.

        The setup and the lab's Station may then neither set nor rescale it.
        """
        return False

    def addresses_to_lock(self) -> Mapping[str, str]:
        """Of its instruments, by name. They are locked before `open`, unless it is offline."""
        return addresses_in(self.setup, self.station)

    def simulate_biases(self, rack: "Rack") -> AbstractContextManager[Mapping[str, Any]]:
        """Offline, after `open`: put simulated DC sources in the rack, cabled to its chip.

        Gives by line the parameter that stands in for a source which it cannot simulate.
        """
        raise InputError(
            f"The {self.setup.backend} backend is offline, and its chip takes no DC source. "
            "Remove `bias` from `cabling`."
        )

    @abstractmethod
    def capacity(self) -> Mapping[Resource, int]:
        """How much of each resource one batch may use."""

    @abstractmethod
    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        """What a part adds to a batch. Raises `InputError` if the hardware cannot play it."""

    @abstractmethod
    def dac_steps(self) -> FloatArray:
        """Volts per DAC step on each flux line."""

    @abstractmethod
    def open(self) -> None:
        """Connect, and check identities, options and limits. Changes no output."""

    @abstractmethod
    def identify(self) -> Mapping[str, str]:
        """Model, serial number, firmware and options of each instrument."""

    @abstractmethod
    def biases(self) -> FloatArray:
        """The steady volts now on each flux line, as the instruments report them."""

    @abstractmethod
    def set_biases(self, volts: FloatArray) -> None:
        """Jump to these steady volts. They hold between shots, and after `stop` and `close`.

        NaN comes only after `biases` raised `UnknownBiasError`, and means to leave that line alone.
        """

    @abstractmethod
    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        """Upload and play one batch; return each part's IQ points in volts, (shots, qubits).

        The parts fit `capacity`, and their idle levels are the present biases. Only a simulated
        chip draws from `rng`.
        """

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        """Play one part as `play` does, and record the input until well after the tones end."""
        raise InputError(f"The {self.setup.backend} backend cannot record a raw readout trace.")

    @abstractmethod
    def stop(self) -> None:
        """Stop playback and turn RF off, on every instrument that can still be reached."""

    @abstractmethod
    def close(self) -> None:
        """Release whatever `open` took, also after it failed halfway."""
