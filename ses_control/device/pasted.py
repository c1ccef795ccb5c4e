"""Filters as qibolab and QuAM keep them, in their own units, turned into this package's kinds."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from ses_control.files.explain import explain
from ses_control.files.schema import Hertz, Model, Number

# The first version of QOP with each.
OPX1000, EXPONENTIALS, SUMS = (3, 0), (3, 3), (3, 5)


class _QibolabExp(Model):
    kind: Literal["exp"]
    amplitude: Number
    tau: Number = Field(gt=0)
    sampling_rate: Number | None = Field(None, gt=0)
    """Some releases keep it, in GS/s, and then tau is in ns."""


class _QibolabFir(Model):
    kind: Literal["fir"]
    coefficients: list[Number]


class Qibolab(Model):
    """The `filters` of a DC channel in parameters.json. Each corrects what the others leave."""

    qibolab: list[Annotated[_QibolabExp | _QibolabFir, Field(discriminator="kind")]]
    sample_rate: Hertz = Field(1e9, ge=1e6, description="At which tau and the taps count.")

    def filters(self) -> list[dict[str, Any]]:
        return [
            {"kind": "fir", "coefficients": each.coefficients, "tap_time": 1 / self.sample_rate}
            if isinstance(each, _QibolabFir)
            else {
                "kind": "exp",
                "amplitude": each.amplitude,
                "tau": each.tau / (1e9 if each.sampling_rate else self.sample_rate),
            }
            for each in self.qibolab
        ]


class _QuamPort(Model):
    """An analog output in state.json. Times are in ns."""

    model_config = ConfigDict(extra="ignore")

    exponential_filter: list[tuple[Number, Number]] | None = None
    exponential_dc_gain: Number | None = None
    high_pass_filter: Number | None = None
    feedforward_filter: list[Number] | None = None
    feedback_filter: list[Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_filters(cls, data: Any) -> Any:
        """A whole port may be pasted, so other keys pass, unless they look like a filter's."""
        if isinstance(data, dict):
            marks = ("filt", "expon", "feed", "high", "gain")
            for key in data.keys() - cls.model_fields.keys():
                if any(mark in str(key).lower() for mark in marks):
                    known = ", ".join(cls.model_fields)
                    raise ValueError(f"{key} is no filter of a QuAM port. Use one of: {known}.")
            for key in ("delay", "crosstalk"):
                if data.get(key):
                    raise ValueError(
                        f"The port's {key} is a correction that this key cannot hold. Take it out, "
                        f"and describe the chip with the setup's own `{key}`."
                    )
        return data


class Quam(Model):
    quam: _QuamPort
    qop: str = Field(pattern=r"^\d+\.\d+(\.\d+)*$", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _names_its_version(cls, data: Any) -> Any:
        if "qop" not in data:
            raise ValueError(
                "The same numbers mean a cascade up to QOP 3.4, and a sum from 3.5 on. Add the "
                "version that they were made for beside `quam`, as in `qop: 3.5`."
            )
        return data

    @property
    def version(self) -> tuple[int, ...]:
        return tuple(map(int, self.qop.split(".")))

    @model_validator(mode="after")
    def _fits_its_version(self) -> Self:
        port = self.quam
        if OPX1000 <= self.version < EXPONENTIALS:
            raise ValueError(
                f"The filters of QOP {self.qop} are not known here, only those of QOP 1 and 2, and "
                "from 3.3 on. Write a version such as '3.10' in quotes."
            )
        known = {
            "feedback_filter": self.version < OPX1000,
            "exponential_filter": self.version >= EXPONENTIALS,
            "high_pass_filter": self.version >= EXPONENTIALS,
            "exponential_dc_gain": self.version >= SUMS,
        }
        for key, is_known in known.items():
            if not is_known and getattr(port, key) not in (None, []):
                raise ValueError(f"QOP {self.qop} has no {key}. Check `qop`.")
        if port.exponential_dc_gain is not None and port.high_pass_filter is not None:
            raise ValueError("Give high_pass_filter or exponential_dc_gain, but not both.")
        return self

    def filters(self) -> list[dict[str, Any]]:
        port, found = self.quam, []
        terms = [(amplitude, tau / 1e9) for amplitude, tau in port.exponential_filter or ()]
        high_pass = [] if port.high_pass_filter is None else [(1.0, port.high_pass_filter / 1e9)]
        if self.version >= SUMS:
            gain = 1.0 if port.exponential_dc_gain is None else port.exponential_dc_gain
            if terms or high_pass or gain != 1:
                found.append(_sum(terms + high_pass or [(0.0, 1e-9)], 0.0 if high_pass else gain))
        else:
            found += [{"kind": "exp", "amplitude": share, "tau": tau} for share, tau in terms]
            found += [_sum(high_pass, 0.0)] if high_pass else []
        if port.feedforward_filter or port.feedback_filter:
            found.append(
                {
                    "kind": "fir",
                    "coefficients": port.feedforward_filter or [1.0],
                    "feedback": port.feedback_filter or [],
                    "tap_time": 0.5e-9 if self.version >= OPX1000 else 1e-9,
                }
            )
        return found


def read_pasted(given: Any) -> Any:
    """A list of filters, from `{qibolab: …}` or `{quam: …}`. Anything else passes as it is."""
    if not isinstance(given, dict):
        return () if given is None else given
    if not given.keys() & {"qibolab", "quam"}:
        raise ValueError(
            "Give a list of filters, each with its `kind`, or paste them under `qibolab` or `quam`."
        )
    source = Qibolab if "qibolab" in given else Quam
    try:
        return source.model_validate(given).filters()
    except ValidationError as error:
        raise explain(error, source) from None


def _sum(terms: list[tuple[float, float]], gain: float) -> dict[str, Any]:
    amplitudes, taus = zip(*terms, strict=True)
    return {"kind": "exp_sum", "amplitudes": amplitudes, "taus": taus, "gain": gain}
