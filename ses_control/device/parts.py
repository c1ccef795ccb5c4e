"""The parameters of one qubit, and of one coupler."""

from typing import Annotated, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from ses_control.device.curves import Arc, ArcKeys, Microwave, Sine, SineKeys
from ses_control.device.filters import Exponential, ExponentialSum, LowPass, Reflection
from ses_control.device.fir import Fir
from ses_control.device.keys import show_value
from ses_control.device.mode import Mode
from ses_control.device.pasted import read_pasted
from ses_control.device.tables import Correction, Table
from ses_control.files.schema import Hertz, Model, Number, Radians, Seconds, Volts
from ses_control.files.units import show


def _with_kind(given: object) -> object:
    if isinstance(given, dict) and "kind" not in given:
        raise ValueError("Its `kind` is missing. Add it, as in `kind: exp` or `kind: table`.")
    return given


K = TypeVar("K")
Tagged = Annotated[K, Field(discriminator="kind"), BeforeValidator(_with_kind)]
AnyFilter = Tagged[Exponential | ExponentialSum | Reflection | LowPass | Fir]
CoherenceTime = Annotated[Seconds, Field(ge=1e-9, le=0.1)]
Chance = Annotated[Number, Field(ge=0, lt=0.5)]
ShiftRatio = Annotated[Number, Field(ge=-20, le=20)]


class FluxLine(Model):
    """What qubits and couplers share: a line from an AWG, with its limit and its response."""

    limit: Volts = Field(0.5, ge=1e-9, le=10, description="Largest voltage allowed on the line.")
    delay: Seconds = Field(0.0, ge=-1e-6, le=1e-6, description="Arrival after the drive lines.")
    bandwidth: Hertz | None = Field(None, ge=1e6, description="Of one pole; null is unlimited.")
    tail: Number = Field(0.0, gt=-0.5, lt=0.5, description="Overshoot of a step, as a share.")
    tail_time: Seconds = Field(30e-9, ge=1e-9, le=1e-4, description="Decay time of the tail.")
    filters: Annotated[tuple[AnyFilter, ...], BeforeValidator(read_pasted)] = Field(
        (), description="What else the line does to a pulse, in cascade."
    )
    dead: bool = Field(False, description="Programs avoid it, or are refused.")


class Qubit(ArcKeys, FluxLine):
    """Its own frequency follows the arc, or its `curve`, and its couplers' shifts add to that.

    `idle_frequency` is the line that spectroscopy finds, with every shift in it. A dead qubit idles
    350 MHz lower. A capacitor gives a `coupling_exponent` of 0.5, and shifts grow with twice that.
    `t2` is an echo's. `p1_given_0` and `p0_given_1` are the assignment errors alone, without heat.
    `resonator_coupling` tells a calibration how far the resonator follows a detuned qubit.
    """

    curve: Tagged[Arc | Table] | None = Field(None, description="In place of the arc.")
    correction: Correction | None = Field(None, description="A table added to the arc or curve.")
    coupling_exponent: Number = Field(
        0.0, ge=-3, le=3, description="Its couplings grow with this power of its frequency."
    )
    idle_frequency: Microwave | None = Field(
        None, description="Between programs; by default, parking_frequency."
    )
    pi_amplitude: Volts = Field(0.1, ge=1e-9, le=5, description="Peak of the sin² π pulse.")
    pi_duration: Seconds = Field(20e-9, ge=2e-9, le=1e-5)
    t1: CoherenceTime | None = None
    t2: CoherenceTime | None = None
    frequency_noise: Hertz = Field(0.0, ge=0, le=1e7, description="From shot to shot, rms.")
    thermal: Chance = Field(0.0, description="Chance of being excited before a shot.")
    readout_frequency: Microwave
    readout_amplitude: Volts = Field(0.02, ge=1e-9, le=5)
    readout_angle: Radians = Field(0.0, description="Direction from 0 to 1 in the IQ plane, rad.")
    readout_threshold: Volts = Field(
        0.0, ge=-1e30, le=1e30, description="Beyond it, along that direction, is 1."
    )
    resonator_coupling: Hertz = Field(0.0, ge=0, le=2e9, description="To its readout resonator.")
    p1_given_0: Chance = 0.0
    p0_given_1: Chance = 0.0

    @property
    def origin_key(self) -> str:
        """The key that slides its whole curve along the volts."""
        return Arc.ORIGIN if self.curve is None else f"curve.{self.curve.ORIGIN}"

    @property
    def top_frequency(self) -> float:
        """The top of its arc. A table goes on beyond its ends, and has none."""
        return getattr(self.curve or self, "max_frequency", float("inf"))

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.t1 and self.t2 and self.t2 > 2 * self.t1:
            raise ValueError(
                f"t2 = {show(self.t2, 's')} is above twice t1 = {show(self.t1, 's')}, "
                "which no qubit can reach. Lower t2."
            )
        for key, table in (("curve", self.curve), ("correction", self.correction)):
            if isinstance(table, Correction) and table.columns != ["frequency"]:
                raise ValueError(f"A qubit's {key} has only `volts` and `frequency`.")
        if isinstance(self.curve, Table) and max(self.curve.frequency) < 1e8:
            raise ValueError("The curve's frequencies are no qubit's. Give units, as in 5.2 GHz.")
        return self


class Coupler(SineKeys, FluxLine):
    """g = strength·(s + skew·s²), with s = sin(2π(V − zero)/period), unless it has a `curve`.

    Beside a `curve`, the sine's keys are not used, and a calibration that sets one is refused. It
    rests at g = 0, or at the nearer end of a `range` that leaves 0 out. A `fixed` one has no port,
    and no row in a matrix. A gmon has shift ratios of about 1.
    """

    range: tuple[Hertz, Hertz] | None = Field(None, description="Of g; by default, ±g_max.")
    fixed: Hertz | None = Field(None, description="The g of a coupler that has no line.")
    curve: Tagged[Sine | Table | Mode] | None = Field(None, description="In place of the sine.")
    correction: Correction | None = Field(None, description="A table added to the sine or curve.")
    shift_ratio_first: ShiftRatio = Field(0.0, description="Shift of the first qubit, over g.")
    shift_ratio_second: ShiftRatio = Field(0.0, description="Shift of the second qubit, over g.")

    @property
    def origin_key(self) -> str:
        """The key that slides its whole curve along the volts."""
        return Sine.ORIGIN if self.curve is None else f"curve.{self.curve.ORIGIN}"

    def bounds(self, g_max: float) -> tuple[float, float]:
        """The least and the most g that a program may ask of it."""
        if self.fixed is not None:
            return self.fixed, self.fixed
        return self.range or (-g_max, g_max)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range is not None and self.range[0] >= self.range[1]:
            raise ValueError(
                f"range = {show_value('range', self.range)} is empty. Give the lower end first, "
                "or use `fixed` for a coupler that cannot be tuned."
            )
        if self.fixed is not None and abs(self.fixed) < 1e3:
            raise ValueError(
                f"fixed = {show(self.fixed, 'Hz')} is no coupling. Give a unit, as in 8 MHz, or "
                "leave the pair out of the graph."
            )
        if isinstance(self.curve, Table):
            if self.curve.frequency or not self.curve.coupling:
                raise ValueError("A coupler's table needs `coupling`, and has no `frequency`.")
            if max(self.curve.coupling) - min(self.curve.coupling) < 1e3:
                raise ValueError("The table's coupling does not change. Give units, as in 8 MHz.")
        if self.correction and self.correction.frequency and not isinstance(self.curve, Mode):
            raise ValueError("Only a coupler that is a mode has a frequency to correct.")
        return self
