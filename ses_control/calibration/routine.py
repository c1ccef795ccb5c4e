"""What a calibration routine is: acquire, fit, report, update."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Model
from ses_control.setup import Setup
from ses_control.values.playback import Playback

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CHIP = "chip"
"""The one target of a routine that measures the chip as a whole."""

Table = Mapping[str, NDArray[Any]]
"""One target's raw data: columns of equal length, each of numbers or of equally long vectors."""

Rows = Mapping[str, ArrayLike]
"""New rows of a Table. A single number is repeated down its column."""

Limits = Mapping[str, tuple[float, float]]
"""The least and the most that is accepted, by the name of a result, its `_stderr`, or goodness."""


class Point(NamedTuple):
    """A shot to repeat, and how its IQ points (shots, qubits) become rows for each target."""

    playback: Playback
    shots: int
    read: Callable[[ComplexArray], Mapping[str, Rows]]


class Estimate(NamedTuple):
    value: float
    stderr: float


class Curve(NamedTuple):
    """A fitted function with its standard error, in SI."""

    x: FloatArray
    y: FloatArray
    stderr: FloatArray


@dataclass(frozen=True)
class Fit:
    """`results` and `goodness` are shown and checked; `details` serve `report` and `update`."""

    results: Mapping[str, Estimate]
    goodness: Mapping[str, float]
    details: Mapping[str, Any] = field(default_factory=dict)
    line_errors: Mapping[str, float] = field(default_factory=dict)
    """How far off each qubit's frequency or coupler's g may still be, in Hz."""
    objection: str = ""
    """Why it must not reach the device. Unlike a `FitError`, this keeps the results and plot."""
    notes: Sequence[str] = ()
    """What a user should know, though it is no reason to reject."""
    suspects: Mapping[str, str] = field(default_factory=dict)
    """The kind of error that most likely remains, by part, worst first."""
    advice: str = ""
    """What to do next."""
    curves: Mapping[str, Mapping[str, Curve]] = field(default_factory=dict)
    """For the report, by kind (`frequency`, `coupling`, `shift` or `step`) and then by part."""


class FitError(Exception):
    """The data give no result. The message says why."""


class DeadPartError(FitError):
    """The qubit or coupler does not respond at all."""


class Attempt(NamedTuple):
    """A target's rows of all rounds so far, and their fit or the reason why there is none."""

    data: Table
    fit: Fit | None
    error: FitError | None


class Routine(Model, ABC):
    """A routine's fields are its `settings` in a plan."""

    scope: ClassVar[Literal["qubits", "couplers", "chip"]] = "qubits"
    units: ClassVar[Mapping[str, str]]
    """The unit of each result, and "" for each figure of goodness."""

    limits: ClassVar[Limits] = {"reduced_chi2": (0, 3)}
    """What is accepted where the plan says nothing. State here what the results are needed for."""

    finds_dead: ClassVar[bool] = False
    """True if it also measures parts that are marked dead, and revives those that respond."""

    searches: ClassVar[bool] = False
    """True if it can do without the points that the instruments refuse. They are reported."""

    measures: ClassVar[bool] = True
    """False if it takes no shot, and its `fit` decides from the device alone."""

    unless_accepted: ClassVar[Changes] = {}
    """What is set if it fails or is skipped: a check withdraws its approval this way."""

    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {}
    """For `ses fit`: the columns that `fit` needs, each with other headers that it goes by."""

    least_r_squared: ClassVar[float] = 0.8
    """For `ses fit`: the share of such a table's variance that the fit has to explain."""

    def check(self, device: Device) -> None:
        """Raise `InputError` if the settings cannot work on this device, before any shot."""

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        """The shots that it takes if all goes well. Asked before the plan's first shot."""
        return sum(point.shots for point in self.acquire(setup, targets, np.random.default_rng(0)))

    @abstractmethod
    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterable[Point]:
        """What to measure. Given the same `rng` it gives the same points, so a plan can resume."""

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterable[Point]:
        """Round `number`, from 1 on: a wider range, say. The first round without points is the end.

        Its rows have the columns of the earlier ones, and the column `round` tells them apart.
        """
        return ()

    @abstractmethod
    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        """`device` is the one that the data were taken with, or `None` for a lab's own CSV."""

    @abstractmethod
    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        """Draw the data, and the fit if there is one."""

    @abstractmethod
    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        """The new values that follow from an accepted fit."""


def rows_where(data: Table, chosen: NDArray[Any]) -> Table:
    return {name: column[chosen] for name, column in data.items()}


def last_round(data: Table) -> Table:
    """A lab's own CSV has no rounds, and is returned whole."""
    return rows_where(data, data["round"] == data["round"].max()) if "round" in data else data
