import re
from pathlib import Path

import numpy as np
import pytest

from ses_control import compiler
from ses_control.core.errors import InputError, SesWarning
from ses_control.experiment import Experiment, compile_experiment, load_experiment

EXAMPLES = Path(__file__).parents[2] / "configs" / "experiments"
X = np.array([[0.0, 1], [1, 0]])
VALUES = np.array([0.1, 0.4, 0.9])


def swapped(experiment):
    return np.array([compile_experiment(point).ideal[1] for point in experiment.points()])


def test_a_chevron_follows_rabis_formula_in_c_order():
    experiment = load_experiment(EXAMPLES / "chevron.yaml")
    detuning, duration = experiment.axes
    assert [(axis.name, axis.unit) for axis in experiment.axes] == [("K_1_1", ""), ("t_qc", "s")]
    rate = np.hypot(0.2, detuning.values / 2)[:, None]
    rabi = (0.2 / rate * np.sin(rate * 2 * np.pi * 50e6 * duration.values)) ** 2
    assert swapped(experiment) == pytest.approx(rabi.ravel(), abs=1e-12)


@pytest.mark.parametrize(
    ("step", "sweep", "name"),
    [
        ({"K": X, "t_qc": "1 ns"}, {"vary": "theta"}, "theta"),
        ({"K": X, "theta": 1}, {"vary": "amplitude"}, "amplitude"),
        ({"K": X, "theta": 1}, {"vary": "element", "element": [2, 1]}, "K_2_1"),
        ({"generator": X}, {"vary": "element", "element": [1, 2]}, "A_1_2"),
        ({"hamiltonian": X, "time": 7}, {"vary": "time"}, "time"),
        ({"hamiltonian": [X, X], "times": [0, 1]}, {"vary": "amplitude"}, "amplitude"),
    ],
)
def test_each_kind_of_axis(step, sweep, name):
    experiment = Experiment(program=[step], sweep=sweep | {"values": VALUES})
    assert experiment.axes[0].name == name
    assert swapped(experiment) == pytest.approx(np.sin(VALUES) ** 2)


def test_an_amplitude_scales_a_swept_element_whatever_their_order():
    sweeps = [{"vary": "amplitude"}, {"vary": "element", "element": [1, 2]}]
    experiment = Experiment(
        program=[{"generator": X}], sweep=[sweep | {"values": VALUES} for sweep in sweeps]
    )
    assert swapped(experiment) == pytest.approx(np.sin(np.outer(VALUES, VALUES).ravel()) ** 2)


def test_points_are_lazy_and_axes_have_distinct_names():
    sweeps = [{"step": k, "vary": "theta", "start": 0, "stop": 1, "points": 1000} for k in (1, 2)]
    experiment = Experiment(program=[{"K": X, "theta": 1}] * 2, sweep=sweeps)
    assert [axis.name for axis in experiment.axes] == ["theta_step1", "theta_step2"]
    first = next(experiment.points())
    assert (first.axes, list(first.points())) == ((), [first])


def test_what_a_sweep_leaves_alone_is_compiled_and_noted_once(monkeypatch):
    calls, compile_unitary = [], compiler.compile_unitary

    def counted(*arguments, **options):
        calls.append(arguments)
        return compile_unitary(*arguments, **options)

    monkeypatch.setattr(compiler, "compile_unitary", counted)
    experiment = Experiment(
        program=[{"unitary": 1.0001 * X}, {"K": X, "theta": 0}],
        sweep={"step": 2, "vary": "theta", "values": VALUES},
    )
    with pytest.warns(SesWarning, match="In step 1: U is 1.0e-04 from") as notes:
        assert swapped(experiment) == pytest.approx(np.cos(VALUES) ** 2)
    assert len(calls) == len(notes) == 1


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("{vary: t_qc, start: 0, stop: 20, points: 3}", "did you mean 20 ns"),
        ("{vary: tqc, values: [1 ns]}", "Did you mean t_qc?"),
        ("{vary: time, values: [1]}", "Step 1 has no time to vary"),
        ("{vary: theta, start: 0, stop: 1}", "either values, or start, stop and points"),
        ("{vary: theta, values: [1, 2, 1]}", "the value 1 more than once"),
        ("{vary: theta, values: [0,5, 1,25]}", "'0,5' has a comma"),
        ("{vary: theta, values: [-1]}", "at theta = -1: theta = -1 is negative"),
        ("{vary: theta, values: [1], step: 2}", "cannot find a step 2"),
        ("{vary: theta, start: 0, stop: 1, points: 1e12}", "at most 1,000,000"),
        ("{vary: element, element: [1, 3], values: [1]}", "no element [1, 3]"),
        ("{vary: amplitude, values: [0, 1.5, 1]}", "amplitude = 1.5: K[1,2] = 1.5 is outside ±1"),
        ("{vary: t_qc, values: [0]}, {vary: theta, values: [1]}", "the same thing"),
        (
            "{vary: t_qc, values: [0, 1 ns]}, {vary: amplitude, start: 0, stop: 1, points: 1e6}",
            "2,000,000 points",
        ),
    ],
)
def test_bad_sweeps_name_their_line(tmp_path, sweep, message):
    (tmp_path / "e.yaml").write_text(
        f"program:\n- {{K: [[0, 1], [1, 0]], theta: 1}}\nsweep: [{sweep}]"
    )
    with pytest.raises(InputError, match=rf"e\.yaml, line 3: .*{re.escape(message)}"):
        compile_experiment(load_experiment(tmp_path / "e.yaml"))
