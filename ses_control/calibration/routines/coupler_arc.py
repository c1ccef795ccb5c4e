"""Where in its flux period a new coupler sits, from its qubits' lines against its bias."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.flux.arc_scans import drive_offsets, pull_of, scan_points, within_limit
from ses_control.calibration.flux.mode_pull import ModePull
from ses_control.calibration.flux.places import can_park
from ses_control.calibration.flux.pull_fit import PullModel, fit_pull
from ses_control.calibration.flux.pulled_lines import PulledLines
from ses_control.calibration.flux.rough import Settled
from ses_control.calibration.groups import apart
from ses_control.calibration.report.maps import draw_map
from ses_control.calibration.routine import (
    Attempt,
    DeadPartError,
    Estimate,
    Fit,
    Limits,
    Point,
    Routine,
    Table,
    last_round,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Hertz
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROUNDS, MOST_SEARCHES = 7, 3
SEARCHED_PERIODS = 1.6  # of the design's
TRUSTED = (0.65, 1.42)  # the volts that a period calls for, over those that were searched
CLOSE_SHARE = 0.6  # of the biases of a search, in a closer look
LEAST_EVIDENCE, MOST_OUTLIERS, FLAT_CHI2 = 30.0, 0.2, 3.0


class CouplerArc(Routine):
    """It searches the line's range, and then, with the couplers found off, looks closer at each.

    The two qubits take the biases in turn, since driving both could put two excitations together.
    A period far from the design's may be an alias, or not seen whole, so it is searched for again
    on its own scale. That reaches from a third to three times the design's.
    A `kind: mode` curve is fitted by its avoided crossings, which do not show `direct`; any other
    is taken for a gmon, and becomes a table. Of the places at which the curve repeats, it takes the
    one nearest 0 V that fits the line's `limit`. It also finds the DC crosstalk onto its qubits.
    A transmon coupler that moves neither qubit is dead; any other is left as it is.
    """

    scope = "couplers"
    units: ClassVar[Mapping[str, str]] = {
        "centre": "V", "period": "V", "off": "V", "first": "Hz", "second": "Hz", "evidence": "",
    }  # fmt: skip
    limits: ClassVar[Limits] = {}
    finds_dead: ClassVar[bool] = True
    searches: ClassVar[bool] = True

    span: Hertz = Field(480e6, ge=1e7, le=2e9, description="Of the drive, around each qubit.")
    biases: Count = Field(44, ge=16, le=1000, description="Of a search.")
    shots: Shots = 150

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        groups = apart(setup.device.graph, [t for t in targets if t in setup.device.lines], 3)
        spans = (self.span * _wider(setup.device, group) for group in groups)
        points = self.biases * sum(len(drive_offsets(setup.device, span)) for span in spans)
        return int(points * (1 + CLOSE_SHARE**1.5) * self.shots)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        looks = dict.fromkeys(name for name in targets if name in setup.device.lines)
        return self._points(setup, setup.device, setup.device.idle_frequencies, looks, {}, 0)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        if number == MOST_ROUNDS:
            return iter(())
        parked, fits = setup.device, {name: each.fit for name, each in attempts.items() if each.fit}
        for name, fit in fits.items():
            if can_park(parked, changes := self.update(fit, name, parked)):
                parked = parked.updated(changes)
        found = {name: fit for name, fit in fits.items() if "look" in fit.details}
        # Parking a coupler moves its neighbours through the crosstalk, so they are seen again.
        moved = {qubit for name, fit in found.items() if fit.objection for qubit in qubits_of(name)}
        looks = {n: fit.details["look"] for n, fit in found.items() if moved & set(qubits_of(n))}
        for name, (data, _, _) in attempts.items():
            if name not in found and len(set(data["round"][data["search"] == 1])) < MOST_SEARCHES:
                looks[name] = None
        periods = {n: fit.details["period"] for n, fit in fits.items() if "period" in fit.details}
        centres = _centres(setup.device, attempts, number)
        return self._points(setup, parked, centres, looks, periods, number)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        pull, last = pull_of(device, target), last_round(data)
        searched = last_round(rows_where(data, data["search"] == 1))
        model, found = fit_pull(pull, PulledLines.of(searched, target, device), None)
        details: dict[str, Any] = {"crosstalk": model.crosstalk(found.x)}
        period, blur = abs(model.numbers(found.x)[1]), found.stderr(model.numbers)[1]
        is_search = bool(last["search"][0])
        near = 0.0 if is_search else last["volts"].mean()
        if not is_search:
            around = pull.placed(model.numbers(found.x), near)
            model, found = fit_pull(pull, PulledLines.of(last, target, device), around)
        noise = max(1.0, found.cost / len(model.lines.end))
        goodness = {
            "reduced_chi2": found.reduced_chi2,
            "evidence": (model.flat.cost - found.cost) / noise,
        }
        faint = goodness["evidence"] < LEAST_EVIDENCE
        if faint and is_search and model.flat.reduced_chi2 < FLAT_CHI2:
            if isinstance(pull, ModePull):
                raise DeadPartError("Its qubits' lines do not depend on its bias.")
            return Fit({}, goodness, notes=[f"{target} shifts its qubits too little to be placed."])
        if faint or model.outliers(found.x) > MOST_OUTLIERS:
            return Fit({}, goodness, details, objection="No curve explains its qubits' lines.")
        suited = np.ptp(_searched(device, target, period)) / np.ptp(searched["volts"])
        if not TRUSTED[0] < suited < TRUSTED[1]:
            objection = (
                f"No two searches agree on its period; the last gave {show(period, 'V', 2)}. "
                "Correct the period in the setup."
            )
            return Fit({}, goodness, {"period": period}, objection=objection)

        numbers = pull.placed(model.numbers(found.x), near)
        places = numbers[0] + numbers[1] * pull.travel(numbers)
        look = within_limit(device, target, np.sort(places[3:]))
        # Later rounds undo crosstalk that `device` does not know, so its arcs cannot extrapolate.
        lines = model.lines.medians if last["round"][0] else model.lines_at(found.x, places[0])
        details |= {"changes": pull.changes(numbers), "look": look, "lines": lines}
        covered = not is_search and abs(near - look.mean()) < 0.2 * np.ptp(look)
        objection = "" if covered else "It could not be seen closely."
        results = _results(model, found, numbers)
        # A closer look spans too little to know the period better than the search did.
        results["period"] = Estimate(numbers[1], max(blur, results["period"].stderr))
        return Fit(results, goodness, details, objection=objection)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        rows = last_round(rows_where(data, data["end"] == 0))
        iq, bias = rows["i"] + 1j * rows["q"], np.unique(rows["volts"], return_inverse=True)[1]
        ground = np.array([np.median(iq[bias == each]) for each in range(bias.max() + 1)])
        signal = 1e3 * np.abs(iq - ground[bias])
        draw_map(axes, rows["volts"], rows["frequency"] / 1e9, signal, "signal (mV)")
        axes.set(xlabel="coupler bias (V)", ylabel="drive of the first qubit (GHz)")
        if fit is not None and "off" in fit.results:
            axes.axvline(fit.results["off"].value, c="red", lw=1)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        changes = dict(fit.details.get("changes", {}))
        biased = device.parking[device.graph.line_index[target]]
        for qubit, more in zip(qubits_of(target), fit.details.get("crosstalk", ()), strict=False):
            name = qubit_name(qubit)
            entry, origin = f"crosstalk.{name}.{target}", f"{name}.{device.qubits[name].origin_key}"
            changes[entry] = device.value(entry) + more
            changes[origin] = device.value(origin) + more * biased  # its arc was measured with it
        return changes

    def _points(
        self,
        setup: Setup,
        parked: Device,
        centres: FloatArray,
        looks: Mapping[str, FloatArray | None],
        periods: Mapping[str, float],
        number: int,
    ) -> Iterator[Point]:
        """`looks` has the volts to scan between, or `None` for a search. That goes by the design's
        period, unless `periods` has a better one.
        """
        for search in (True, False):
            names = [name for name, look in looks.items() if (look is None) == search]
            count = round(self.biases * (1 if search else CLOSE_SHARE))
            span = self.span * (1 if search else CLOSE_SHARE**0.5)
            ends = ((np.arange(count) + number) % 2).tolist()
            for group in apart(setup.device.graph, names, 3):
                scans = {
                    name: _scan(setup.device, name, looks[name], periods.get(name), count)
                    for name in group
                }
                labels, wider = {"search": int(search)}, _wider(setup.device, group)
                yield from scan_points(
                    setup, parked, scans, centres, span * wider, ends, self.shots, labels
                )


def _wider(device: Device, couplers: Sequence[str]) -> float:
    return max(pull_of(device, name).wider for name in couplers)


def _searched(device: Device, coupler: str, period: float) -> FloatArray:
    return within_limit(device, coupler, SEARCHED_PERIODS * period * np.array([-0.5, 0.5]))


def _scan(
    device: Device, coupler: str, look: FloatArray | None, period: float | None, count: int
) -> FloatArray:
    whole = _searched(device, coupler, period or pull_of(device, coupler).period)
    first, last = (whole if look is None else within_limit(device, coupler, look)).tolist()
    return np.asarray(np.linspace(first, last, count))


def _centres(device: Device, attempts: Mapping[str, Attempt], number: int) -> FloatArray:
    """Where the qubits should lie once the couplers that were found are off.

    In the first round each scan shows what parking one coupler does, and those moves add up,
    unless the scans also moved the qubits' neighbours away.
    """
    moves: list[list[tuple[int, float]]] = [[] for _ in range(device.size)]
    for name, (data, fit, _) in attempts.items():
        if fit and "lines" in fit.details:
            for qubit, line in zip(qubits_of(name), fit.details["lines"], strict=True):
                moves[qubit].append((data["round"].max(), line - device.idle_frequencies[qubit]))
    adding = number == 1 and not any(pull_of(device, name).away for name in attempts)
    totals = [sum(m for _, m in own) if adding else max(own, default=(0, 0))[1] for own in moves]
    return np.asarray(device.idle_frequencies + totals)


def _results(model: PullModel, found: Settled, numbers: FloatArray) -> dict[str, Estimate]:
    def figures(x: FloatArray) -> FloatArray:
        moved = numbers + model.numbers(x) - model.numbers(found.x)
        return np.insert(moved[:4], 2, moved[0] + moved[1] * model.pull.travel(moved)[0])

    estimates = map(Estimate, figures(found.x).tolist(), found.stderr(figures).tolist())
    return dict(zip(("centre", "period", "off", "first", "second"), estimates, strict=True))
