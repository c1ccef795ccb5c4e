"""Finding a qubit's line at its idle bias, and bringing it to where it belongs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import NoSignalError, Signal, draw_curve
from ses_control.calibration.fits.conclusion import noting
from ses_control.calibration.fits.scan import find_line
from ses_control.calibration.routine import (
    Attempt,
    DeadPartError,
    Estimate,
    Fit,
    FitError,
    Limits,
    Point,
    Table,
    last_round,
)
from ses_control.calibration.routines.line_scan import (
    ANY_AMPLITUDE,
    WIDEST,
    LineScan,
    fit_line,
    line_signal,
)
from ses_control.calibration.routines.single_qubit import SIGNAL_HEADERS
from ses_control.calibration.routines.tuning import own_frequency, retuned
from ses_control.calibration.tones import resonator_moved
from ses_control.device import Changes, Device
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDENING = 4
MOST_FOLLOW_UPS = 6
COLD_FOLLOW_UPS = 3
NARROWEST = 1.1  # over its duration; the line of a π pulse is 1.3 wide
BROADEST = 3.0  # likewise
FAR = 0.8  # over the π pulse's duration: after a longer move, the qubit is looked for again


class Spectroscopy(LineScan):
    """Where there is no line it widens its span up to 2 GHz, and tries other amplitudes.

    A long move may end beside its aim, and moves the other qubits by crosstalk. So all are then
    looked for again at their new biases. Qubits that are strongly coupled may never settle, so
    with `cold` each stays at its last bias, and idles at the line that it has there.
    """

    units: ClassVar[Mapping[str, str]] = {"frequency": "Hz", "width": "Hz", "offset": "Hz"}
    # A coupler nearby may split the line. The stronger part will do for the routines that follow.
    limits: ClassVar[Limits] = {"explained": (0.4, np.inf)}
    finds_dead: ClassVar[bool] = True
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "frequency": ("frequency_hz", "freq", "f", "drive frequency"),
        "signal": SIGNAL_HEADERS,
    }

    cold: bool = Field(False, description="For the first search, with the couplers anywhere.")

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        device, found, lost = setup.device, {}, {}
        for target, (data, fit, _) in attempts.items():
            if fit is not None:
                found[target] = fit
                device = device.updated(self._moved(fit, target, device))
            elif (span := data["span"][-1]) < WIDEST:
                lost[target] = span
        far, setup = FAR / device.column("pi_duration").max(), setup.with_device(device)
        for target, span in lost.items():
            wider = self.spanning(WIDENING * span, device, turns=ANY_AMPLITUDE)
            yield from wider.acquire(setup, [target], rng)
        if number > (COLD_FOLLOW_UPS if self.cold else MOST_FOLLOW_UPS):
            return  # after the widening, since only the widest scan may call a qubit dead
        moved = not lost and any(abs(fit.details["missed"]) > far for fit in found.values())
        # A lost qubit goes back to its first bias, and a strong coupling takes the others along.
        moved |= self.cold and bool(lost)
        for target, fit in found.items():
            # A pulse of whole turns leaves two narrow lobes, and nothing on the line itself.
            width = fit.results["width"].value * device.qubits[target].pi_duration
            if moved or (number == 1 and len(self.turns) == 1 and width < NARROWEST):
                span = self.span if self.cold else 8 * far  # a coupler may split it far apart
                again = self.spanning(span, device, turns=ANY_AMPLITUDE)
                yield from again.acquire(setup, [target], rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        data = last_round(data)
        try:
            fit = fit_line(data) if "expected" in data else find_line(Signal.of(data, "frequency"))
        except NoSignalError as error:
            low, high = (show(end, "Hz") for end in np.percentile(data["frequency"], [0, 100]))
            if device is None:
                raise FitError(f"No line between {low} and {high}. {error}") from None
            raise DeadPartError(f"No line between {low} and {high}.") from None
        if "expected" not in data:
            return fit
        if device is not None:
            fit = self._single(fit, data, device.qubits[target].pi_duration)
        frequency, stderr = fit.results["frequency"]
        offset = missed = frequency - data["expected"][0]
        details: dict[str, Any] = {**fit.details, "missed": missed}
        objection = ""
        if device is not None and "felt" in data:
            felt, shift = data["felt"][0], data["shift"][0]
            offset = frequency - shift - own_frequency(device, qubits_of(target)[0], felt)
            details |= {"felt": felt, "shift": shift}
            far = FAR / device.qubits[target].pi_duration
            if not self.cold and data["round"][0] >= MOST_FOLLOW_UPS and abs(missed) > 2 * far:
                objection = "It does not come to its idle frequency. Its arc may top out below."
        results = {**fit.results, "offset": Estimate(offset, stderr)}
        return replace(fit, results=results, details=details, objection=objection)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, line_signal(last_round(data)), fit, "drive (GHz)", 1e9)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        if not self.cold:
            return self._moved(fit, target, device)
        found = fit.results["frequency"].value
        return {f"{target}.idle_frequency": found} | self._moved(fit, target, device, found)

    def _single(self, fit: Fit, data: Table, duration: float) -> Fit:
        """A very broad line may be two, and a drive between them would turn neither."""
        centre, width = (fit.results[key].value for key in ("frequency", "width"))
        if width < BROADEST / duration:
            return fit
        if width > np.ptp(data["frequency"]) / 2:
            raise FitError("Its line fills the scan, so it may be the gap between two lines.")
        if not self.cold:
            return fit
        signal = line_signal(data)
        strongest = signal.x[np.argmax(np.abs(signal.y - np.median(signal.y)))]
        is_near = np.abs(signal.x - strongest) < NARROWEST / duration
        part = fit_line(data, kept=is_near | (np.abs(signal.x - centre) > width))
        return noting(part, "The line is split. This is its strongest part.")

    def _moved(
        self, fit: Fit, target: str, device: Device, to: float | None = None
    ) -> dict[str, Any]:
        (found, _), (offset, _) = fit.results["frequency"], fit.results["offset"]
        changes = retuned(device, target, fit.details["felt"], found, fit.details["shift"])
        if self.cold:
            # The tone was set for this qubit where it was, which was not where it was believed.
            qubit, idle = device.qubits[target], device.idle_frequencies[qubits_of(target)[0]]
            followed = resonator_moved(qubit, idle + offset, to or idle)
            changes[f"{target}.readout_frequency"] = float(qubit.readout_frequency + followed)
        return changes
