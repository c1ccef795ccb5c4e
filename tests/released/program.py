"""A lab's program, written against commit 3ba5fa1, with which it runs. Never adapt it.

It works in the current folder, on the two qubits of setup.yaml.
"""

from pathlib import Path
from typing import ClassVar

import numpy as np
from ses_control.errors import InputError
from ses_control.program import Program
from ses_control.storage.result import Result

import ses_control as ses
from ses_control.backend import Backend, connect, create_backend, plan_batches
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

SWAP = np.array([[0, 1], [1, 0]])


class ThreePulses(Routine):
    units: ClassVar = {"pi_amplitude": "V"}

    shots: int = 100

    def acquire(self, setup, targets, rng):
        qubit, parking = setup.device.qubits["q1"], setup.device.parking_frequency
        for turn in np.linspace(0.7, 1.3, 15):
            train = []
            for _ in range(3):
                start = train[-1].stop if train else 0
                train.append(drive_pulse(qubit, setup.sample_rate, parking, start, turn))

            def read(iq, amplitude=turn * qubit.pi_amplitude):
                return {"q1": {"amplitude": amplitude, **mean_iq(iq[:, 0])}}

            yield Point(assemble_shot(setup, {0: train}, train[-1].stop), self.shots, read)

    def fit(self, data, target, device):
        def fringe(amplitude, pi_amplitude):
            return np.cos(3 * np.pi * amplitude / pi_amplitude)

        guesses = {"pi_amplitude": data["amplitude"][5:-5]}
        return fit_curve(Signal.of(data, "amplitude"), fringe, guesses)

    def report(self, axes, data, fit):
        draw_curve(axes, Signal.of(data, "amplitude"), fit, "amplitude (mV)", 1e-3)

    def update(self, fit, target, device):
        return {"q1.pi_amplitude": fit.results["pi_amplitude"].value}


class Silent(Backend):
    """The least that a backend has to be. It measures 0 V."""

    offline = True

    def capacity(self):
        return {}

    def demand(self, playback, shots):
        return {}

    def dac_steps(self):
        return np.full(3, 1e-5)

    def open(self):
        self.volts = np.zeros(3)

    def identify(self):
        return {}

    def biases(self):
        return self.volts

    def set_biases(self, volts):
        self.volts = volts

    def play(self, parts, rng):
        return [np.zeros((part.shots, 2), complex) for part in parts]

    def stop(self):
        pass

    def close(self):
        pass


def compile_everything():
    assert np.allclose(abs(ses.compile_unitary(SWAP, "aba").unitary()), SWAP)
    assert np.allclose(abs(ses.compile_generator(np.pi / 2 * SWAP).unitary()), SWAP)
    assert np.allclose(abs(ses.compile_hamiltonian(SWAP, np.pi / 2).unitary()), SWAP)
    assert sorted(ses.compile_observable(SWAP)[1].round(9)) == [-1, 1]
    assert np.allclose(ses.propagate([np.pi / 2 * SWAP], 1, [1, 0]), [0, -1j])
    try:
        ses.compile_unitary([[1, 1], [0, 1]])
    except InputError:
        return
    raise AssertionError("A matrix that is not unitary was compiled.")


def measure(setup):
    program = ses.compile_state([0.6, 0.8j])
    assert isinstance(program, Program)
    result = ses.run(program, setup, shots=1000, seed=1, name="state", keep_iq=True, progress=False)
    assert isinstance(result, Result)
    assert np.allclose(result.occupations, [0.36, 0.64], atol=0.06)
    assert result.iq().shape == (1000, 2)
    assert ses.load_run(result.run_id, setup).histogram == result.histogram
    assert ses.list_runs(setup)[-1].name == "state"
    assert result.to_xarray().occupation.sel(qubit=2) == result.occupations[1]
    result.export("state.csv", histogram=True)
    assert "|01>" in Path("state.csv").read_text("utf-8")
    assert ses.OccupationsParameter(program, setup, shots=20)().shape == (2,)


def play_by_hand(setup):
    playback = ses.sequence(ses.compile_unitary(SWAP), setup, start=0).playback
    for backend in (create_backend(setup), silent := Silent(setup)):
        with connect(backend) as connection:
            (batch,) = plan_batches(backend, [(playback, 10)])
            assert connection.play(batch, np.random.default_rng(0))[0].shape == (10, 2)
    assert np.allclose(silent.volts, setup.device.parking)


def calibrate(setup):
    Path("own.yaml").write_text("routines: [{routine: 'program.py:ThreePulses', targets: [q1]}]")
    done = ses.calibrate("own.yaml", setup, seed=1, progress=False)
    assert done.ok
    assert done.setup.calibration == setup.calibration + 1
    old, new = (each.device.qubits["q1"].pi_amplitude for each in (setup, done.setup))
    assert np.isclose(new, old, rtol=0.03)


if __name__ == "__main__":
    lab = ses.load_setup("setup.yaml")
    assert ses.check_setup(lab)
    compile_everything()
    measure(lab)
    play_by_hand(lab)
    calibrate(lab)
