"""The chip file: the true parameters. Whatever it leaves out is as on the ideal chip."""

from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.files.document import Document
from ses_control.files.schema import Count, Hertz, Model, Number, RealMatrix, Seconds, Volts
from ses_control.values.graph import Graph

RESONATORS_PER_FEEDLINE = 12


def nominal_resonator(qubit: int) -> float:
    return 6.8e9 + 50e6 * (qubit % RESONATORS_PER_FEEDLINE)


class TrueLine(Model):
    delay: Seconds = Field(0.0, ge=-1e-6, le=1e-6)
    bandwidth: Hertz | None = Field(None, ge=1e6)
    tail: Number = 0.0
    tail_time: Seconds = Field(30e-9, ge=1e-9, le=1e-4)


class TrueQubit(TrueLine):
    max_frequency: Hertz = Field(6e9, ge=1e8)
    anharmonicity: Hertz = -250e6
    sweet_spot: Volts = -0.6
    flux_period: Volts = 4.0
    rabi_rate: Number = Field(5e8, ge=0, description="Hz per volt of drive; 0 is a dead qubit.")
    t1: Seconds | None = Field(None, ge=1e-9, le=0.1)
    t2: Seconds | None = Field(None, ge=1e-9, le=0.1)
    resonator: Hertz | None = Field(None, ge=1e8)
    ground_iq: tuple[Number, Number] = Field((-0.25, 0.0), description="Per volt of the tone.")
    excited_iq: tuple[Number, Number] = (0.25, 0.0)
    noise: Volts = Field(0.25e-3, ge=0, description="Of each quadrature, integrated for 1 µs.")
    readout_lifetime: Seconds | None = Field(None, ge=1e-9, description="T1 under the tone.")


class TrueCoupler(TrueLine):
    strength: Hertz = Field(80e6, description="0 is a dead coupler.")
    zero: Volts = 0.0
    period: Volts = Field(0.8, gt=0)
    skew: Number = 0.0
    pull_first: Hertz = 0.0
    pull_second: Hertz = 0.0


class Drift(Model):
    """Each qubit's frequency wanders smoothly, from no offset at age 0."""

    rms: Hertz = Field(0.0, ge=0)
    time: Seconds = Field(3600.0, gt=0, description="Over which the wandering decorrelates.")
    age: Seconds = Field(0.0, ge=0, description="The chip's clock when a connection opens.")
    seed: Count = Field(0, ge=0)


class ChipTruth(Model):
    format: Literal[1] = 1
    size: Count = Field(ge=2, le=MAX_SETUP_QUBITS)
    graph: str | list[str] = "complete"
    cables: dict[str, str] = Field(description="The port that each line is plugged into.")
    qubits: dict[str, TrueQubit] = Field(default_factory=dict)
    couplers: dict[str, TrueCoupler] = Field(default_factory=dict)
    crosstalk: RealMatrix | None = None
    drift: Drift = Drift()

    @model_validator(mode="after")
    def _fits_size(self) -> Self:
        names = self.layout.flux_lines
        unknown = (
            (self.cables.keys() - self.layout.all_lines)
            | (self.qubits.keys() - names[: self.size])
            | (self.couplers.keys() - names[self.size :])
        )
        if unknown:
            raise ValueError(f"A chip of {self.size} qubits has no {min(unknown)}. Remove it.")
        if self.crosstalk is not None and self.crosstalk.shape != (len(names), len(names)):
            raise ValueError(f"crosstalk needs a row and a column for all {len(names)} flux lines.")
        return self

    @cached_property
    def layout(self) -> Graph:
        return Graph.parse(self.graph, self.size)

    def all_qubits(self) -> list[TrueQubit]:
        ideal = TrueQubit()
        return [self.qubits.get(name, ideal) for name in self.layout.qubit_names]

    def all_couplers(self) -> list[TrueCoupler]:
        ideal = TrueCoupler()
        return [self.couplers.get(name, ideal) for name in self.layout.coupler_names]


def read_truth(path: Path) -> ChipTruth:
    return Document.read(path).validate(ChipTruth)
