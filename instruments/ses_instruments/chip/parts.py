"""The qubits and couplers of a chip file."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field

from ses_control.files.schema import Hertz, Model, Number, Seconds, Volts
from ses_instruments.chip.wires import Response


def _not_zero(volts: float) -> float:
    if abs(volts) < 1e-9:
        raise ValueError(f"flux_period is {volts:g} V. Give the volts per flux quantum.")
    return volts


Period = Annotated[Volts, AfterValidator(_not_zero)]
# Far wider than any chip, yet narrow enough for the simulation's arithmetic.
Bias = Annotated[Volts, Field(ge=-1e3, le=1e3)]
Frequency = Annotated[Hertz, Field(ge=-1e11, le=1e11)]
Ratio = Annotated[Number, Field(ge=-1e3, le=1e3)]


class Line(Model):
    delay: Seconds = Field(0.0, ge=-1e-6, le=1e-6)
    bandwidth: Hertz | None = Field(None, ge=1e6)

    def poles(self) -> list[float]:
        return [1 / (2 * math.pi * self.bandwidth)] if self.bandwidth else []

    def response(self) -> Response:
        return Response.of(self.delay, self.poles())


class TrueLine(Line):
    tail: Ratio = 0.0
    tail_time: Seconds = Field(30e-9, ge=1e-9, le=1e-4)

    def response(self) -> Response:
        terms = [(-1 - self.tail, time) for time in self.poles()]
        terms += [(self.tail, self.tail_time)] if self.tail else []
        return Response.of(self.delay, settling=terms)


class Settling(Model):
    amplitude: Number = Field(gt=-0.5, lt=0.5)
    time: Seconds = Field(ge=1e-9, le=1e-4)


class CircuitLine(Line):
    rounding: Seconds = Field(0.0, ge=0, le=1e-8, description="Of two more poles, added up.")
    settling: tuple[Settling, ...] = ()
    reflection: Number = Field(0.0, gt=-0.5, lt=0.5)
    reflection_delay: Seconds = Field(10e-9, gt=0, le=1e-6)

    def response(self) -> Response:
        """Rounding leaves the middle of the edge where it was."""
        rounding = [share * self.rounding for share in (0.4, 0.6) if self.rounding]
        paths = 1 + bool(self.reflection)
        return Response.of(
            self.delay - self.rounding,
            [*self.poles(), *rounding],
            [(term.amplitude, term.time) for term in self.settling],
            [share / (1 + self.reflection) for share in (1, self.reflection)][:paths],
            [0.0, self.reflection_delay][:paths],
        )


class AnyQubit(Line):
    max_frequency: Hertz = Field(6e9, ge=1e8, le=1e12)
    anharmonicity: Hertz = Field(-250e6, ge=-1e11, le=-1e3)
    sweet_spot: Bias = -0.6
    flux_period: Period = 4.0
    rabi_rate: Number = Field(
        5e8, ge=0, le=1e13, description="Hz per volt of drive; 0 is a dead qubit."
    )
    t1: Seconds | None = Field(None, ge=1e-9, le=0.1)
    t2: Seconds | None = Field(None, ge=1e-9, le=0.1)
    thermal: Number = Field(0.0, ge=0, lt=0.5, description="Its population at rest.")
    frequency_noise: Hertz = Field(0.0, ge=0, le=1e7, description="Rms, from shot to shot.")
    resonator: Hertz | None = Field(None, ge=1e8, le=1e12)
    noise: Volts = Field(
        0.25e-3, ge=0, le=100, description="Of each quadrature, integrated for 1 µs."
    )
    readout_lifetime: Seconds | None = Field(None, ge=1e-9, description="T1 under the tone.")


class AnyCoupler(Line):
    fixed: Frequency | None = Field(None, description="The g of a coupler that has no line.")


class TrueQubit(AnyQubit, TrueLine):
    ground_iq: tuple[Ratio, Ratio] = Field((-0.25, 0.0), description="Per volt of the tone.")
    excited_iq: tuple[Ratio, Ratio] = (0.25, 0.0)


class TrueCoupler(AnyCoupler, TrueLine):
    strength: Frequency = Field(80e6, description="0 is a dead coupler.")
    zero: Bias = 0.0
    period: Volts = Field(0.8, ge=1e-9)
    skew: Ratio = 0.0
    pull_first: Frequency = 0.0
    pull_second: Frequency = 0.0


class CircuitQubit(AnyQubit, CircuitLine):
    asymmetry: Number = Field(0.0, ge=0, le=1)
    drive_phase: Number = Field(0.0, description="Of its drive line, in rad.")
    resonator_coupling: Hertz = Field(90e6, ge=0, le=5e8)
    linewidth: Hertz = Field(2e6, ge=1e3)
    depth: Number = Field(0.9, ge=0, le=1, description="Of the resonator's dip.")
    tilt: Number = Field(0.0, description="Turn of the dip, in rad, which makes it lopsided.")
    saturation: Volts | None = Field(
        None, ge=1e-9, description="Tone at the critical photon number."
    )


class GmonCoupler(AnyCoupler, CircuitLine):
    strength: Frequency = Field(100e6, description="g = strength·cos δ/(1 + r·cos δ); 0 is dead.")
    screening: Number = Field(0.0, ge=0, le=0.95, description="r: δ + r·sin δ is the flux.")
    sweet_spot: Bias = Field(0.25, description="Bias of no flux, at the top of the weak side.")
    flux_period: Period = 1.0
    shift_first: Ratio = Field(0.0, description="Of the first qubit, in units of g.")
    shift_second: Ratio = 0.0


class TransmonCoupler(AnyCoupler, CircuitLine):
    max_frequency: Hertz = Field(11e9, ge=1e8, le=1e12)
    anharmonicity: Hertz = Field(-200e6, ge=-1e11, le=-1e3)
    asymmetry: Number = Field(0.0, ge=0, le=1)
    sweet_spot: Bias = -0.28
    flux_period: Period = 0.9
    to_first: Frequency = 130e6
    to_second: Frequency = 130e6
    direct: Frequency = 7.5e6
