"""The discriminator and its two errors, from single shots with and without a π pulse."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.special import ndtr

from ses_control.calibration.routine import Estimate, Fit, FitError, Rows, Table
from ses_control.calibration.routines.single_qubit import Pulses, QubitRoutine, Shots
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device, Qubit
from ses_control.sequencer.shot import drive_pulse
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_SHOTS = 10
SEEN = 3.0  # standard errors, under which a thermal population is taken as none
MOST_DRAWN = 1500


class ReadoutBlobs(QubitRoutine):
    """Fisher's linear discriminant with equal priors. The errors are counted on the same shots.

    Shots without a pulse that land deep in the excited blob are thermal. They are taken out of
    both errors, but not for a lab's own CSV, whose errors stay as counted. A thermal population
    within three standard errors of 0 is set to 0.
    """

    units: ClassVar[Mapping[str, str]] = {
        "p1_given_0": "",
        "p0_given_1": "",
        "thermal": "",
        "readout_angle": "",
        "readout_threshold": "V",
        "separation": "",
    }
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {"separation": (1.5, math.inf)}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "prepared": ("state", "prepared state", "label"),
        "i": ("i_v", "real", "re"),
        "q": ("q_v", "imag", "im"),
    }

    shots: Shots = 5000

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        def pulses(
            prepared: int, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            return [drive_pulse(qubit, sample_rate, expected)] * prepared, {"prepared": prepared}

        return (partial(pulses, prepared) for prepared in (0, 1))

    def read(self, iq: ComplexArray) -> Rows:
        return {"i": iq.real, "q": iq.imag}

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        if others := set(np.unique(data["prepared"]).tolist()) - {0, 1}:
            raise FitError(
                f"The prepared state is {min(others):g} in some rows; it must be 0 or 1."
            )
        points = np.c_[data["i"], data["q"]].astype(float)
        ground, excited = (points[data["prepared"] == state] for state in (0, 1))
        if min(len(ground), len(excited)) < FEWEST_SHOTS:
            raise FitError(f"The fit needs {FEWEST_SHOTS} shots or more of each prepared state.")
        contrast = excited.mean(axis=0) - ground.mean(axis=0)
        if not contrast.any():
            raise FitError("Both prepared states give the same signal.")
        pooled = (np.cov(ground.T) + np.cov(excited.T)) / 2
        # The tiny ridge lets noiseless data, or a single quadrature, through.
        axis = np.linalg.solve(pooled + 1e-12 * (contrast @ contrast) * np.eye(2), contrast)
        axis /= np.linalg.norm(axis)
        low, high = ground @ axis, excited @ axis
        threshold, distance = (low.mean() + high.mean()) / 2, contrast @ axis
        width = max(math.sqrt(abs(axis @ pooled @ axis)), 1e-6 * distance)
        wobble = width * math.sqrt(1 / len(low) + 1 / len(high))
        results = {
            "p1_given_0": _share(low > threshold),
            "p0_given_1": _share(high <= threshold),
            "readout_angle": Estimate(
                math.atan2(axis[1], axis[0]), math.hypot(wobble / distance, len(points) ** -0.5)
            ),
            "readout_threshold": Estimate(float(threshold), wobble / 2),
        }
        if device is not None:
            results |= _without_thermal(results, _thermal(low, high))
        return Fit(results, {"separation": float(distance / width)})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        for state in (0, 1):
            i, q = (1e3 * data[name][data["prepared"] == state][:MOST_DRAWN] for name in "iq")
            axes.plot(i, q, ".", ms=2, alpha=0.5, label=f"prepared {state}")
        if fit is not None:
            turn = np.exp(1j * fit.results["readout_angle"].value)
            foot = 1e3 * fit.results["readout_threshold"].value * turn
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
            axes.axline(
                (foot.real, foot.imag),
                ((foot + 1j * turn).real, (foot + 1j * turn).imag),
                c="k",
                lw=1,
            )
        axes.set(xlabel="I (mV)", ylabel="Q (mV)", aspect="equal")
        axes.legend(fontsize="x-small", markerscale=4)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.{name}": estimate.value for name, estimate in fit.results.items()}


def _thermal(low: FloatArray, high: FloatArray) -> Estimate:
    """From shots along the axis, without and with a π pulse, which exchanges the two populations.

    Beyond a cut that noise hardly reaches, their counts stand as p to 1 − p, however the excited
    state decays under the tone. The ground blob's width is taken from its far side.
    """
    flank, centre = np.quantile(low, [ndtr(-1), 0.5])
    width = max(centre - flank, 1e-6 * (high.mean() - centre))
    cut = max(np.median(high), centre + 3 * width)
    noise = float(ndtr((centre - cut) / width))
    (cold, stderr), warm = _share(low > cut), _share(high > cut).value
    total = max(cold + warm - 2 * noise, 1e-9)
    # The blob's tail is trusted to be Gaussian only within half its size.
    share, stderr = (cold - noise) / total, math.hypot(stderr, noise / 2) / total
    return Estimate(share if SEEN * stderr < share < 0.4 else 0.0, stderr)


def _without_thermal(counted: Mapping[str, Estimate], thermal: Estimate) -> dict[str, Estimate]:
    """counted = error + thermal·(1 − both errors), for either error."""
    errors = {name: counted[name] for name in ("p1_given_0", "p0_given_1")}
    contrast = (1 - sum(value for value, _ in errors.values())) / (1 - 2 * thermal.value)
    blur = thermal.stderr if thermal.value else 0.0
    return {"thermal": thermal} | {
        name: Estimate(max(0.0, value - thermal.value * contrast), math.hypot(stderr, blur))
        for name, (value, stderr) in errors.items()
    }


def _share(wrong: np.typing.NDArray[np.bool_]) -> Estimate:
    # One made-up event of each kind keeps the error bar open when none was seen.
    smoothed = (wrong.sum() + 1) / (len(wrong) + 2)
    return Estimate(float(wrong.mean()), math.sqrt(smoothed * (1 - smoothed) / len(wrong)))
