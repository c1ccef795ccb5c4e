"""Where in its flux period a new coupler sits, from its qubits' lines against its bias."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.flux.pull_fit import Lines, PullModel, best_fits
from ses_control.calibration.flux.pulls import ModePull, Pull, pull_of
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
    Rows,
    Table,
    last_round,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Hertz
from ses_control.readout import classify
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROUNDS, MOST_SEARCHES = 7, 3
WIDENING = 1.3
CLOSE_BIASES = 20
LEAST_EVIDENCE = 40.0
MOST_OUTLIERS = 0.3


class CouplerArc(Routine):
    """It searches the line's range, and then, with the couplers found off, looks closer at each.

    The two qubits take the biases in turn, since driving both could put two excitations together.
    """

    scope = "couplers"
    units: ClassVar[Mapping[str, str]] = {
        "centre": "V", "period": "V", "off": "V", "first": "Hz", "second": "Hz", "evidence": "",
    }  # fmt: skip
    limits: ClassVar[Limits] = {}
    finds_dead: ClassVar[bool] = True
    searches: ClassVar[bool] = True

    span: Hertz = Field(360e6, ge=1e7, le=2e9, description="Of the drive, around each qubit.")
    biases: Count = Field(40, ge=16, le=1000, description="Of the search.")
    shots: Shots = 120

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        return round(super().planned_shots(setup, targets) * (1 + CLOSE_BIASES / self.biases))

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        looks = dict.fromkeys(name for name in targets if name in setup.device.lines)
        return self._points(setup, setup.device, setup.device.idle_frequencies, looks, 0)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        device, moves = setup.device, np.zeros((2, setup.device.size))
        found = {n: a.fit for n, a in attempts.items() if a.fit and "look" in a.fit.details}
        for name, fit in found.items():
            device = _parked(device, self.update(fit, name, device))
            if attempts[name].data["round"].max() == number - 1 or not moves[1].all():
                ends = list(qubits_of(name))
                moves[:, ends] += [
                    fit.details["lines"] - setup.device.idle_frequencies[ends],
                    [1, 1],
                ]
        # At first each coupler's scan shows what parking it alone does; later, all are parked.
        centres = setup.device.idle_frequencies + moves[0] / (moves[1].clip(1) if number > 1 else 1)
        # Parking a coupler moves its neighbours through the crosstalk.
        moved = {q for name, fit in found.items() if fit.objection for q in qubits_of(name)}
        looks: dict[str, FloatArray | None] = {}
        for name, (data, _, _) in attempts.items() if number < MOST_ROUNDS else ():
            if name in found and moved & set(qubits_of(name)):
                looks[name] = found[name].details["look"]
            elif name not in found and len(set(data["round"][data["search"] == 1])) < MOST_SEARCHES:
                looks[name] = None
        return self._points(setup, device, centres, looks, number)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        pull, search = pull_of(device, target), last_round(rows_where(data, data["search"] == 1))
        model, found = best_fits(pull, Lines.of(search, target, device), None)[0]
        crosstalk, numbers = model.crosstalk(found.x), pull.placed(model.numbers(found.x), 0)
        if close := not (last := last_round(data))["search"][0]:
            near = last["volts"].mean()
            around = pull.placed(numbers, near)
            model, found = best_fits(pull, Lines.of(last, target, device), around)[0]
            numbers = pull.placed(model.numbers(found.x), near)
        evidence = (model.fit(pulling=False).cost - found.cost) / max(
            1.0, found.cost / len(model.lines.end)
        )
        if evidence < LEAST_EVIDENCE and model.fit(pulling=False).reduced_chi2 < 3:
            if isinstance(pull, ModePull):
                raise DeadPartError("Its qubits' lines do not depend on its bias.")
            return Fit(
                {},
                {"evidence": evidence},
                notes=[f"{target} shifts its qubits too little to be placed by that."],
            )
        goodness = {"reduced_chi2": found.reduced_chi2, "evidence": evidence}
        details: dict[str, Any] = {"model": model, "x": found.x}
        if evidence < LEAST_EVIDENCE or model.outliers(found.x) > MOST_OUTLIERS:
            return Fit({}, goodness, details, objection="No curve explains its qubits' lines.")
        off, *_, start, stop = numbers[0] + numbers[1] * pull.travel(numbers)
        details |= {
            "changes": pull.changes(numbers),
            "crosstalk": crosstalk,
            "look": np.sort([start, stop]),
            "lines": model.lines_at(found.x, off),
        }
        spread = 0.2 * abs(stop - start)
        covered = (
            close
            and abs(last["volts"].mean() - np.clip([start, stop], *_ends(device, target)).mean())
            < spread
        )
        objection = "It was not seen closely enough." if not covered else ""
        return Fit(_results(pull, model, found, numbers), goodness, details, objection=objection)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        rows = rows_where(data, (data["end"] == 0) & (data["search"] == 1))
        rows = last_round(rows)
        draw_map(axes, rows["volts"], rows["frequency"] / 1e9, rows["excited"], "excited share")
        axes.set(xlabel="coupler bias (V)", ylabel="drive of the first qubit (GHz)")
        if fit is not None and "off" in fit.results:
            axes.axvline(fit.results["off"].value, c="red", lw=1)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        if "changes" not in fit.details:
            return {}
        changes, biased = (
            dict(fit.details["changes"]),
            device.parking[device.graph.line_index[target]],
        )
        for qubit, more in zip(
            map(qubit_name, qubits_of(target)), fit.details["crosstalk"], strict=True
        ):
            entry, origin = (
                f"crosstalk.{qubit}.{target}",
                f"{qubit}.{device.qubits[qubit].origin_key}",
            )
            changes[entry] = device.value(entry) + more
            changes[origin] = device.value(origin) + more * biased  # its arc was measured with it
        return changes

    def _points(
        self,
        setup: Setup,
        parked: Device,
        centres: FloatArray,
        looks: Mapping[str, FloatArray | None],
        number: int,
    ) -> Iterator[Point]:
        """`looks` has the volts to scan between, or `None` to search. `parked` sets the biases."""
        device, rate = setup.device, setup.sample_rate
        unmixed, rest = (
            parked.model.unmix(np.eye(len(device.lines))),
            parked.model.mix(parked.parking),
        )
        for search in (True, False):
            names = [name for name, look in looks.items() if (look is None) == search]
            count = self.biases if search else CLOSE_BIASES
            span = self.span * WIDENING ** (min(number, 2) * search)
            for group in apart(device.graph, names, 3):
                lines = [device.graph.line_index[name] for name in group]
                scans = np.array([_scan(device, name, looks[name], count) for name in group])
                width = 1 / max(
                    device.qubits[qubit_name(q)].pi_duration for n in group for q in qubits_of(n)
                )
                offsets = np.linspace(-0.5, 0.5, 2 + round(span / (0.9 * width))) * span
                for place, offset in product(range(count), offsets):
                    end = (place + number) % 2
                    idle = parked.parking + unmixed[:, lines] @ (scans[:, place] - rest[lines])
                    felt, drive, rows = device.model.mix(idle), {}, {}
                    for name, line in zip(group, lines, strict=True):
                        qubit = qubits_of(name)[end]
                        frequency = centres[qubit] + offset
                        drive[qubit] = [
                            drive_pulse(device.qubits[qubit_name(qubit)], rate, frequency)
                        ]
                        rows[name] = {
                            "search": int(search), "end": end, "frequency": frequency,
                            "volts": felt[line], "played": idle[line], "qubit_volts": felt[qubit],
                        }  # fmt: skip
                    stop = max(tone.stop for (tone,) in drive.values()) + guard_samples(rate)
                    playback = assemble_shot(setup, drive, stop, idle=idle)
                    yield Point(playback, self.shots, partial(_with_shares, device, end, rows))


def _ends(device: Device, coupler: str) -> FloatArray:
    """The volts that a coupler can be made to feel, with a little to spare."""
    line = device.graph.line_index[coupler]
    from_others = device.model.mix(device.parking)[line] - device.parking[line]
    return np.asarray(from_others + 0.98 * device.limits[line] * np.array([-1, 1]))


def _scan(device: Device, coupler: str, look: FloatArray | None, count: int) -> FloatArray:
    """A search spans more than the longest period that the design allows."""
    if look is None:
        look = 0.8 * pull_of(device, coupler).period * np.array([-1, 1])
    first, last = look.clip(*_ends(device, coupler)).tolist()
    return np.asarray(np.linspace(first, last, count))


def _parked(device: Device, changes: Changes) -> Device:
    """With the changes, unless it could then not be parked."""
    try:
        changed = device.updated(changes)
        return changed if (np.abs(changed.parking) <= changed.limits).all() else device
    except InputError:
        return device


def _with_shares(
    device: Device, end: int, rows: Mapping[str, Rows], iq: ComplexArray
) -> dict[str, Rows]:
    excited = classify(iq, device).mean(axis=0)
    return {name: {**own, "excited": excited[qubits_of(name)[end]]} for name, own in rows.items()}


def _results(
    pull: Pull, model: PullModel, found: Settled, numbers: FloatArray
) -> dict[str, Estimate]:
    def figures(x: FloatArray) -> FloatArray:
        moved = numbers + model.numbers(x) - model.numbers(found.x)
        return np.insert(moved[:4], 2, moved[0] + moved[1] * pull.travel(moved)[0])

    estimates = map(Estimate, figures(found.x).tolist(), found.stderr(figures).tolist())
    return dict(zip(("centre", "period", "off", "first", "second"), estimates, strict=True))
