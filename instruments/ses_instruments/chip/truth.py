"""The chip file: the true parameters. Whatever it leaves out is as on a flawless chip.

In format 1, `qubits`, `couplers` and `crosstalk` take the closed forms of a setup's device, and a
tone 1 MHz from `resonator` gives half the signal. Format 2 names a `circuit`. There `resonator` is
the bare frequency, and `readout_lifetime` is what a tone of `saturation` volts adds to `t1`.

A line that `cables` leaves out is unplugged. The ideal chip follows its setup's `graph` and
`fixed`; a drawn one does not, and says what to change.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.files.document import Document, Kind
from ses_control.files.schema import ComplexMatrix, Count, Hertz, Model, RealMatrix, Seconds
from ses_control.values.graph import Graph, coupler_name
from ses_instruments.chip.effects import Effects, GmonEffects, TransmonEffects
from ses_instruments.chip.parts import (
    AnyCoupler,
    AnyQubit,
    CircuitQubit,
    GmonCoupler,
    Line,
    TransmonCoupler,
    TrueCoupler,
    TrueQubit,
)

__all__ = ["ChipTruth", "Drift", "TrueCoupler", "TrueQubit", "Truth", "read_truth"]

RESONATORS_PER_FEEDLINE = 12

Q = TypeVar("Q", bound=AnyQubit)
C = TypeVar("C", bound=AnyCoupler)
M = TypeVar("M", bound=Model)


def nominal_resonator(qubit: int) -> float:
    return 6.8e9 + 50e6 * (qubit % RESONATORS_PER_FEEDLINE)


class Drift(Model):
    """Each qubit's frequency wanders smoothly, from no offset at age 0."""

    rms: Hertz = Field(0.0, ge=0, le=1e10)
    time: Seconds = Field(3600.0, ge=1e-9, description="Over which the wandering decorrelates.")
    age: Seconds = Field(0.0, ge=0, description="The chip's clock when a connection opens.")
    seed: Count = Field(0, ge=0)


class _AnyTruth(Model, Generic[Q, C]):
    flawless: ClassVar[tuple[Any, Any]]

    size: Count = Field(ge=2, le=MAX_SETUP_QUBITS)
    graph: str | list[str] = "complete"
    cables: dict[str, str] = Field(description="The port that each line is plugged into.")
    qubits: dict[str, Q] = Field(default_factory=dict)
    couplers: dict[str, C] = Field(default_factory=dict)
    crosstalk: RealMatrix | None = None
    pulse_crosstalk: RealMatrix | None = Field(None, description="By default, crosstalk.")
    drive_crosstalk: ComplexMatrix | None = Field(None, description="Qubits (rows) by lines.")
    readout_crosstalk: RealMatrix | None = Field(
        None, description="Shift of a qubit's signal (row) by an excited one, in its contrasts."
    )
    drift: Drift = Drift()

    @model_validator(mode="after")
    def _fits_size(self) -> Self:
        whole = Graph.parse(self.graph, self.size)
        unknown = (
            (self.cables.keys() - whole.all_lines)
            | (self.qubits.keys() - whole.qubit_names)
            | (self.couplers.keys() - whole.coupler_names)
        )
        if unknown:
            raise ValueError(f"This chip of {self.size} qubits has no {min(unknown)}. Remove it.")
        lines = len(self.layout.flux_lines)
        for name in ("crosstalk", "pulse_crosstalk"):
            if (
                self._among_lines(name) is not None
                and self._among_lines(name).shape != (lines,) * 2
            ):
                raise ValueError(f"{name} needs a row and a column for all {lines} flux lines.")
        for name in ("drive_crosstalk", "readout_crosstalk"):
            if getattr(self, name) is not None and getattr(self, name).shape != (self.size,) * 2:
                raise ValueError(f"{name} needs a row and a column for all {self.size} qubits.")
        return self

    @property
    def layout(self) -> Graph:
        whole = Graph.parse(self.graph, self.size)
        fixed = {name for name, coupler in self.couplers.items() if coupler.fixed is not None}
        return whole.with_fixed([p for p in whole.pairs if fixed and coupler_name(*p) in fixed])

    def all_qubits(self) -> list[Q]:
        return [self.qubits.get(name, self.flawless[0]) for name in self.layout.qubit_names]

    def all_couplers(self) -> list[C]:
        return [self.couplers.get(name, self.flawless[1]) for name in self.layout.coupler_names]

    def all_lines(self) -> list[Line]:
        return [*self.all_qubits(), *(each for each in self.all_couplers() if each.fixed is None)]

    def drive_gains(self) -> ComplexArray:
        """Hz of Rabi frequency on each qubit (row) per volt on each drive line."""
        shares = np.eye(self.size) if self.drive_crosstalk is None else self.drive_crosstalk
        return np.asarray(shares * [[qubit.rabi_rate] for qubit in self.all_qubits()], complex)

    def in_effect(self) -> Self:
        """The chip as it is simulated."""
        names = ("crosstalk", "pulse_crosstalk")
        return self.model_copy(update={name: self._among_lines(name) for name in names})

    def _among_lines(self, name: str) -> Any:
        """A matrix may keep the rows and columns of couplers that were made fixed."""
        matrix: FloatArray | None = getattr(self, name)
        layout = self.layout
        if matrix is None or matrix.shape != (self.size + len(layout.pairs),) * 2:
            return matrix
        kept = [True] * self.size + [pair not in layout.fixed for pair in layout.pairs]
        return matrix[np.ix_(kept, kept)]


class ChipTruth(_AnyTruth[TrueQubit, TrueCoupler]):
    """The ideal and the realistic chip, whose curves have closed forms."""

    flawless = TrueQubit(), TrueCoupler()
    format: Literal[1] = 1


class _CircuitTruth(_AnyTruth[CircuitQubit, C], Generic[C]):
    format: Literal[2] = 2
    effects: Effects
    time_of_flight: Seconds = Field(0.0, ge=0, le=1e-5)

    def drive_gains(self) -> ComplexArray:
        phases = np.array([qubit.drive_phase for qubit in self.all_qubits()])
        return np.asarray(super().drive_gains() * np.exp(1j * phases))

    def in_effect(self) -> Self:
        off, chip = self.effects.without(), super().in_effect()
        qubits = {name: _with(qubit, off) for name, qubit in self.qubits.items()}
        couplers = {name: _with(coupler, off) for name, coupler in self.couplers.items()}
        return _with(chip, off | {"qubits": qubits, "couplers": couplers})


class GmonTruth(_CircuitTruth[GmonCoupler]):
    flawless = CircuitQubit(), GmonCoupler()
    circuit: Literal["gmon"] = "gmon"
    effects: GmonEffects = GmonEffects()


class TransmonTruth(_CircuitTruth[TransmonCoupler]):
    flawless = CircuitQubit(), TransmonCoupler()
    circuit: Literal["transmon"] = "transmon"
    effects: TransmonEffects = TransmonEffects()


CircuitTruth = GmonTruth | TransmonTruth
Truth = ChipTruth | CircuitTruth


def read_truth(path: Path) -> Truth:
    document = Document.read(path, Kind.CHIP)
    circuit = document.data.get("circuit")
    if document.data.get("format") == (2 if circuit is None else 1):
        raise document.error(("format",), "Format 2 names a `circuit`, and format 1 has none.")
    match circuit:
        case None:
            return document.validate(ChipTruth)
        case "gmon":
            return document.validate(GmonTruth)
        case "transmon":
            return document.validate(TransmonTruth)
    raise document.error(("circuit",), "There is no such circuit. Give gmon or transmon.")


def _with(model: M, values: Mapping[str, Any]) -> M:
    fields = type(model).model_fields
    return model.model_copy(update={key: values[key] for key in values.keys() & fields.keys()})
