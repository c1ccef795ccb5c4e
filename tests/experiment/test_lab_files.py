"""Units, labels that name qubits, and ensembles."""

import json
import re

import numpy as np
import pytest

from ses_control import Experiment, InputError, SesWarning, compile_experiment, load_experiment

X = np.array([[0.0, 1], [1, 0]])
SWAP = "program: [{K: [[0, 1], [1, 0]], theta: 1}]\n"
IN_MHZ = "program: [{hamiltonian: [[0, 10 MHz], [10 MHz, 0]], time: 50 ns}]\n"


@pytest.fixture
def load(tmp_path):
    def load(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "e.yaml").write_text(text)
        experiment = load_experiment(tmp_path / "e.yaml")
        dump = json.loads(json.dumps(experiment.model_dump(mode="json")))
        assert Experiment.model_validate(dump) == experiment == experiment.replace()
        return experiment

    return load


def swapped(experiment):
    return np.array([compile_experiment(point).ideal[1] for point in experiment.points()])


@pytest.mark.parametrize(
    ("matrix", "text"),
    [
        ("[[0, 10 MHz], [0.01GHz, 0.0]]", ""),
        ("[[5 GHz, -10j MHz], [(0+10j) MHz, 5e9 Hz]]", ""),
        ("[[0, 10], [10, 0]], unit: MHz", ""),
        ("h.csv, unit: kHz", "0,1e4\n1e4,0"),
        ("h.csv", "0,10 MHz\n10 MHz,0"),
        ("h.csv", "0 MHz 10 MHz\n10 MHz 0"),
        ("h.csv", ";q1;q2\nq1;0;0,01 GHz\nq2;0,01 GHz;0"),
        ("h.csv", "q1 (MHz),q2 (MHz)\n0,10\n10,0"),
        ("h.csv", "q1,q2\nMHz,MHz\n0,10\n10,0"),
        ("h.csv", "Q1_MHZ,Q2_MHZ\n0,10\n10,0"),
        ("h.csv", "MHz,q1,q2\nq1,0,10\nq2,10,0"),
        ("h.csv", "# H/h in MHz, at 5 GHz\n0 10\n10 0"),
    ],
)
def test_a_hamiltonian_in_hertz_lasts_its_own_time(load, matrix, text):
    compiled = compile_experiment(load(f"program: [{{hamiltonian: {matrix}, time: 9 ns}}]", h=text))
    assert compiled.ideal[1] == pytest.approx(np.sin(2 * np.pi * 10e6 * 9e-9) ** 2)
    if "j" not in matrix:
        assert compiled.components[0].program.t_qc(50e6) == pytest.approx(9e-9)


def test_a_heading_leaves_a_plain_time_its_meaning_with_a_note(load):
    with pytest.warns(SesWarning, match="names MHz, but its time is plain"):
        experiment = load("program: [{hamiltonian: h.csv, time: 0.1}]", h="H (MHz)\n0,10\n10,0")
    assert swapped(experiment) == pytest.approx(np.sin(1) ** 2)


def test_a_hamiltonian_that_varies_takes_units_too(load):
    area = np.sin(2 * np.pi * 5e6 * 40e-9) ** 2
    ramp = "[[[0, 0], [0, 0]], [[0, 10 MHz], [10 MHz, 0]]]"
    written = load(f"program: [{{hamiltonian: {ramp}, times: [0, 40 ns]}}]")
    step = {"hamiltonian": lambda t: 10 * X * t / 40e-9, "unit": "MHz", "times": [0, "40 ns"]}
    for compiled in map(compile_experiment, (written, Experiment(program=[step]))):
        program = compiled.components[0].program
        assert (compiled.ideal[1], abs(program.unitary()[1, 0]) ** 2) == pytest.approx((area, area))
        assert program.t_qc(50e6) == pytest.approx(40e-9)


def test_sweeps_take_the_steps_units(load):
    experiment = load(
        IN_MHZ + "sweep: [{vary: element, element: [1, 2], values: [0, 2 MHz, 7 MHz]}, "
        "{vary: time, start: 0, stop: 30 ns, points: 4}]"
    )
    assert [(axis.name, axis.unit) for axis in experiment.axes] == [("H_1_2", "Hz"), ("time", "s")]
    turns = np.outer([0, 2e6, 7e6], [0, 10e-9, 20e-9, 30e-9]).ravel()
    assert swapped(experiment) == pytest.approx(np.sin(2 * np.pi * turns) ** 2)


@pytest.mark.parametrize(
    "text",
    [
        ",q2,q4,q5\nq2,0,0,1\nq4,1,0,0\nq5,0,1,0",
        ",q5,q2,q4\nq4,0,1,0\nq2,1,0,0\nq5,0,0,1",
        "# Q4 Q5 Q2\n0 0 1\n1 0 0\n0 1 0",
        "|q2>,q4（left）,q_5\n0,0,1\n1,0,0\n0,1,0",
        "qubit 5,0,0,1\nqubit 2,1,0,0\nqubit 4,0,1,0",
    ],
)
@pytest.mark.parametrize("use", [None, [5, 2, 4], [4, 2, 5]])
def test_labels_mean_those_qubits_in_any_order(load, text, use):
    """Each file takes q2 to q4, q4 to q5 and q5 to q2."""
    keys = f"use: {json.dumps(use)}\nsweep: {{vary: initial}}\nprogram: [{{unitary: u.csv}}]"
    experiment = load(keys, u=text)
    assert experiment.use == tuple(use or [2, 4, 5])
    assert experiment.initial == experiment.use[0]
    for point in experiment.points():
        compiled = compile_experiment(point)
        end = {2: 4, 4: 5, 5: 2}[point.initial]
        assert experiment.use[compiled.ideal.argmax()] == end
        assert abs(compiled.components[0].program.unitary()[end - 1, point.initial - 1]) > 0.999


def test_labelled_amplitudes_and_labels_from_zero(load):
    assert load("use: [7, 3]\ninitial: a.csv", a="q3,0.6\nq7,0.8").initial.tolist() == [0.8, 0.6]
    assert load("initial: a.csv", a="q1,q0\n0.6,0.8").initial.tolist() == [0.8, 0.6]


def test_disorder_is_seeded_uniform_and_on_the_diagonal(load):
    def shifts(options):
        experiment = load(IN_MHZ + f"sweep: {{vary: disorder, {options}}}")
        assert experiment.axes[0].is_random
        H = np.array([point.program[0].hamiltonian for point in experiment.points()])
        assert (H[:, 0, 1] == 10e6).all()
        return H.diagonal(axis1=1, axis2=2).real

    many = shifts("width: 3 MHz, draws: 400, seed: 1")
    assert (many.min(), many.max()) == pytest.approx((-3e6, 3e6), rel=0.02)
    assert many.std() == pytest.approx(3e6 / 3**0.5, rel=0.05)
    assert shifts("width: 6 MHz, draws: 5, seed: 1") == pytest.approx(2 * many[:5])
    assert not np.isin(shifts("width: 3 MHz, draws: 5, seed: 2"), many).any()


def test_an_amplitude_scales_a_swept_matrix_but_not_the_disorder(load, tmp_path):
    np.save(tmp_path / "stack.npy", [0.1 * X, 0.3 * X])
    for values in ("stack.npy", "[a.csv, [[0, 0.3], [0.3, 0]]]"):
        sweeps = f"[{{vary: amplitude, values: [1, 2]}}, {{vary: matrix, values: {values}}}]"
        experiment = load(f"{SWAP}sweep: {sweeps}", a="0,0.1\n0.1,0")
        assert swapped(experiment) == pytest.approx(np.sin([0.1, 0.3, 0.2, 0.6]) ** 2)
    sweeps = "[{vary: disorder, width: 1, draws: 1}, {vary: amplitude, values: [0, 1]}]"
    none, whole = (point.program[0].K for point in load(f"{SWAP}sweep: {sweeps}").points())
    assert np.array_equal(whole - none, X)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IN_MHZ.replace("[10 MHz, 0]", "[10, 0]"), "[2,1] is plain, but hamiltonian[1,2] has a"),
        (IN_MHZ.replace("50 ns", "50"), "H has units, but time has none"),
        (IN_MHZ.replace("50 ns", "50 MHz"), "time is a frequency"),
        (IN_MHZ.replace("10 MHz", "10"), "time has a unit, but H has none"),
        (IN_MHZ.replace("10 MHz", "10 mHz"), "is '10 mHz', not a number"),
        (IN_MHZ.replace("time", "unit: ns, time"), "'ns' is no unit of frequency"),
        ("program: [{hamiltonian: mixed.csv, time: 1 ns}]", "line 2: '3' is a plain number"),
        ("program: [{hamiltonian: titled.csv, unit: kHz, time: 1 ns}]", "as MHz and kHz"),
        ("program: [{K: [[0, 1 MHz], [1 MHz, 0]], theta: 1}]", "Only a hamiltonian takes"),
        (IN_MHZ + "sweep: {vary: time, values: [1, 2]}", "no unit, but step 1 has units"),
        (IN_MHZ + "sweep: {vary: time, values: [1, 2 ns]}", "1 is plain, but '2 ns' has a unit"),
        (IN_MHZ + "sweep: {vary: time, values: [2 MHz]}", "Give it as in 50 ns"),
        (IN_MHZ + "sweep: {vary: disorder, width: 1, draws: 2}", "Give it as in 10 MHz"),
        (IN_MHZ + "sweep: {vary: matrix, values: [q24.csv]}", "add `unit: MHz` to the sweep"),
        (SWAP + "sweep: {vary: disorder, width: 1 MHz, draws: 2}", "Remove the unit"),
        (SWAP + "sweep: {vary: disorder, width: 9, draws: 2}", "at disorder = 1: K["),
        (SWAP + "sweep: {vary: disordr, width: 1, draws: 2}", "Did you mean disorder?"),
        (SWAP + "sweep: {vary: disorder, width: 1, draw: 2}", "Did you mean draws?"),
        (SWAP + "sweep: {vary: matrix, values: [[[0, 1j], [-1j, 0]]]}", "but K must be real"),
        (SWAP + "sweep: {vary: matrix, values: [[[1]]]}", "for 1 qubits, but step 1 is for 2"),
        (SWAP + "sweep: {vary: initial, values: [3]}", "There is no qubit 3"),
        (SWAP + "initial: [0.6, 0.8]\nsweep: {vary: initial}", "would replace the state"),
        ("sweep: {vary: initial}", "No matrix gives the number of qubits"),
        (SWAP + "use: [2, 2]", "use lists qubit 2 twice"),
        (SWAP + "use: [0, 2]", "There is no qubit 0"),
        (SWAP + "use: [2, 3, 4]", "K of step 1 is for 2 qubits, but `use` is for 3"),
        (SWAP + "use: [2, 4]\nqubits: 3", "There is no qubit 4"),
        (SWAP + "use: [2, 4]\ninitial: 1", "Qubit 1 is not among those used"),
        ("use: [2, 5]\nobservable: q24.csv", "Its labels are q2, q4, but `use` has q2, q5"),
        ("program: [unitary: q24.csv]\nobservable: q25.csv", "but q24.csv is labelled q2, q4"),
        ("use: [1, 2]\nprogram: [{K: all.csv, theta: 1, whole_chip: true}]\nqubits: 3", "leaves"),
        (SWAP + "measure: amplitude", "Did you mean amplitudes?"),
        (SWAP + "measure: unitary\nobservable: [[1, 0], [0, 2]]", "takes occupations"),
        (SWAP + "measure: amplitudes\ninitial: {density: [[1, 0], [0, 0]]}", "has no amplitudes"),
        (SWAP + "measure: spectrum\nsweep: {vary: initial}", "chooses its own starts"),
        ("qubits: 2\nmeasure: spectrum", "needs a step"),
    ],
)
def test_doubtful_files_are_refused_with_line_and_cause(load, text, message):
    files = {
        "mixed": "0,3 MHz\n3,0",
        "titled": "H in MHz\n0,3\n3,0",
        "q24": "q2,q4\n0,1\n1,0",
        "q25": "q2,q5\n0,1\n1,0",
        "all": "0,0,1\n0,0,0\n1,0,0",
    }
    with pytest.raises(InputError, match=rf"e\.yaml, line \d: .*{re.escape(message)}"):
        compile_experiment(load(text, **files))
