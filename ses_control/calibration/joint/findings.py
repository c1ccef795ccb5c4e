"""What a fit found: new values for the Device, and how well each of them is known."""

from functools import cached_property
from itertools import product

import numpy as np

from ses_control.calibration.joint.forms import tightened
from ses_control.calibration.joint.probes import Probes, whole_sample_delays
from ses_control.calibration.joint.solver import Learned
from ses_control.calibration.routine import Curve, Estimate
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes
from ses_control.device.flux_model import FluxModel
from ses_control.device.keys import merged
from ses_control.device.lines import cells_per_sample
from ses_control.sequencer.shot import guard_samples

DRAWS = 24
SHRINK = 1e-6  # small steps, scaled up, stay in the curved valleys along which data cannot tell
TYPICAL_PROBES = 4
CURVE_POINTS = 60


class Findings:
    def __init__(self, learned: Learned, probes: Probes) -> None:
        self._space, self._x, self._probes = learned.space, learned.x, probes
        self._posterior, self._device = learned.posterior, self._space.before
        self._centre = learned.centre
        self.model = self._space.model(self._x)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """By their keys in the Device. The flexible forms are shown as `curves` instead."""
        space, stderrs = self._space, np.sqrt(self._posterior.variances)
        count = space.directions.shape[1]
        errors = np.abs(space.stretch(self._x) * (space.directions @ stderrs[:count]))
        # A number that is fitted by its square has an endless slope near 0.
        finite = np.isfinite(self._values)
        raised = (
            space.values(self._x + stderrs.clip(max=10))[finite] - space.values(self._x)[finite]
        )
        errors[finite] = np.minimum(errors[finite], np.abs(raised))
        found = {
            str(space.numbers.keys[key]): Estimate(float(self._values[key]), float(errors[key]))
            for key in space.plain
        }
        keys = [f"{self._matrix}.{a}.{b}" for a, b in product(self._device.lines, repeat=2)]
        crosstalk = self.model.mix_pulses(np.eye(len(self._device.lines))).ravel().tolist()
        direct = zip(
            space.direct.tolist(), (stderrs[count:] * space.direct_widths).tolist(), strict=True
        )
        return found | {
            keys[at]: Estimate(crosstalk[at], error) for at, error in direct if at < len(keys)
        }

    @cached_property
    def changes(self) -> Changes:
        space = self._space
        values = zip(space.numbers.keys.tolist(), self._values.tolist(), strict=True)
        fitted = space.device.updated({key: value for key, value in values if np.isfinite(value)})
        forms = tightened(fitted, self._device)
        numbers = {key: each.value for key, each in self.estimates.items()}
        if self._device.crosstalk is None and self._device.pulse_crosstalk is not None:
            pairs = product(self._device.lines, repeat=2)
            steady = zip(pairs, self._steady_crosstalk.ravel().tolist(), strict=True)
            numbers |= {f"crosstalk.{a}.{b}": value for (a, b), value in steady if a != b}
        return merged(numbers, forms)

    def line_errors(self) -> dict[str, float]:
        """The rms error in Hz of each line's mean over a typical probe, by drawing from the fit."""
        probes, device = self._probes, self._device
        middle = len(probes) // 2
        swings = probes.steps[middle : middle + TYPICAL_PROBES].waveforms(probes.sample_rate)

        def means(model: FluxModel) -> FloatArray:
            arrived = model.lines.response(swings, probes.sample_rate)
            hertz = model.hertz_at(model.felt(probes.idle, arrived)).mean(axis=-1)
            # A detuning that all qubits share changes nothing.
            alive = device.usable[: device.size]
            hertz[:, : device.size] -= hertz[:, : device.size][:, alive].mean(axis=1, keepdims=True)
            return np.asarray(hertz)

        errors = np.sqrt((self._spread([means(each) for each in self._models]) ** 2).mean(axis=0))
        return {
            name: float(error)
            for name, error, used in zip(device.lines, errors, device.usable, strict=True)
            if used
        }

    def curves(self) -> dict[str, dict[str, Curve]]:
        device, layout, rate = self._device, self._space.layout, self._probes.sample_rate
        volts = np.linspace(*layout.probed, CURVE_POINTS, axis=1)
        longest = self._probes.steps.samples.max()
        # It lasts longer than is shown, since an early line also ends early.
        step = np.ones((len(volts), longest + 2 * guard_samples(rate)))

        def settling(model: FluxModel) -> FloatArray:
            # Pulses cannot tell a line's gain from the slope of its curve.
            arrived = model.lines.response(step, rate)[:, : longest * cells_per_sample(rate)]
            return arrived / arrived[:, -1:]

        steps = [settling(each) for each in self._models]
        cells = np.unique(np.geomspace(1, steps[0].shape[1], 3 * CURVE_POINTS).astype(int)) - 1
        advance = whole_sample_delays(device, rate)[:, None]
        times = ((cells + 0.5) / cells_per_sample(rate) + advance) / rate
        fitted, bands = settling(self.model), self._spread(steps)
        found: dict[str, dict[str, Curve]] = {"coupling": {}, "step": {}}
        for line in np.flatnonzero(device.usable).tolist():
            name = device.graph.flux_lines[line]
            found["step"][name] = Curve(times[line], fitted[line, cells], bands[line, cells])
            if line >= device.size:
                each = [model.alone(line, volts[line]) for model in self._models]
                found["coupling"][name] = Curve(
                    volts[line] + self._moved[line],
                    self.model.alone(line, volts[line]),
                    self._spread(each),
                )
        return found

    @cached_property
    def _models(self) -> list[FluxModel]:
        """The posterior's centre, and then draws around it."""
        draws = [0.0, *self._posterior.draws(DRAWS)]
        return [self._space.model(self._centre + SHRINK * draw) for draw in draws]

    @staticmethod
    def _spread(values: list[FloatArray]) -> FloatArray:
        return np.asarray(
            np.sqrt(np.mean((np.array(values[1:]) - values[0]) ** 2, axis=0)) / SHRINK
        )

    @property
    def _matrix(self) -> str:
        return "crosstalk" if self._device.pulse_crosstalk is None else "pulse_crosstalk"

    @cached_property
    def _steady_crosstalk(self) -> FloatArray:
        """That of pulses stands for it, unless the Device knows both."""
        device, pulses = self._device, self.model.mix_pulses(np.eye(len(self._device.lines)))
        if device.crosstalk is not None and device.pulse_crosstalk is not None:
            return device.crosstalk
        return pulses / np.diag(pulses)[:, None]

    @cached_property
    def _moved(self) -> FloatArray:
        """What the new crosstalk adds to the volts felt at idle, and so to each curve's origin."""
        return self._steady_crosstalk @ self._probes.idle - self._space.layout.rest

    @cached_property
    def _values(self) -> FloatArray:
        space, values = self._space, self._space.values(self._x)
        for block in self.model.hamiltonian.curves:
            first = space.numbers.offset(block.path + block.kind.ORIGIN)
            values[first + block.entries(block.kind.ORIGIN)[:, 0]] += self._moved[block.lines]
        return values
