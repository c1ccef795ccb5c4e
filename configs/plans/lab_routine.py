"""A lab's own routine: the π amplitude from trains of π pulses, which add up a small error."""

from typing import ClassVar

import numpy as np

from ses_control.calibration import (
    Point,
    Routine,
    Signal,
    assemble_shot,
    draw_curve,
    drive_pulse,
    fit_curve,
    mean_iq,
)


class PiTrain(Routine):
    units: ClassVar = {"pi_amplitude": "V"}

    pulses: int = 5  # each field is a setting in the plan
    shots: int = 500

    def acquire(self, setup, targets, rng):
        device, rate = setup.device, setup.sample_rate
        for name in targets:
            index, qubit = list(device.qubits).index(name), device.qubits[name]
            for turn in 1 + np.linspace(-0.8, 0.8, 21) / self.pulses:
                train = []
                for _ in range(self.pulses):
                    start = train[-1].stop if train else 0
                    train.append(drive_pulse(qubit, rate, device.parking_frequency, start, turn))

                def read(iq, name=name, index=index, amplitude=turn * qubit.pi_amplitude):
                    return {name: {"amplitude": amplitude, **mean_iq(iq[:, index])}}

                yield Point(assemble_shot(setup, {index: train}, train[-1].stop), self.shots, read)

    def fit(self, data, target, device):
        def fringe(amplitude, pi_amplitude):
            return np.cos(self.pulses * np.pi * amplitude / pi_amplitude)

        near = data["amplitude"][6:-6]
        return fit_curve(Signal.of(data, "amplitude"), fringe, {"pi_amplitude": near})

    def report(self, axes, data, fit):
        draw_curve(axes, Signal.of(data, "amplitude"), fit, "amplitude (mV)", 1e-3)

    def update(self, fit, target, device):
        return {f"{target}.pi_amplitude": fit.results["pi_amplitude"].value}
