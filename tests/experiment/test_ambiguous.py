"""Bitstrings, and the labels that pandas saves: read rightly, or called ambiguous."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from labs import make_lab
from ses_control import Experiment, InputError, SesWarning, compile_experiment, load_experiment

STATES = [[0.6, 0.8], [0, 1], [1, 0], [0, 0.6, -0.8j], [0, 1, 0]]


@pytest.fixture
def load(tmp_path):
    def load(text, table=""):
        (tmp_path / "a.csv").write_text(table, encoding="utf-8")
        (tmp_path / "e.yaml").write_text(text, encoding="utf-8")
        return load_experiment(tmp_path / "e.yaml")

    return load


@pytest.fixture(scope="module")
def setups(tmp_path_factory):
    return {size: make_lab(tmp_path_factory.mktemp("lab"), size) for size in (2, 3, 4)}


def start(experiment, setup=None):
    (component,) = compile_experiment(experiment, setup).components
    return component.start + 1


@pytest.mark.parametrize("size", [2, 3, 4, 12, 64])
@pytest.mark.parametrize("form", ["{}", '"{}"', "'|{}>'", "'|{}⟩'"])
def test_a_bitstring_has_the_first_qubit_leftmost(load, size, form):
    for qubit in {1, 2, size - 1, size}:
        bits = form.format("1".rjust(qubit, "0").ljust(size, "0"))
        assert load(f"qubits: {size}\ninitial: {bits}").initial == qubit


@pytest.mark.parametrize(
    ("text", "qubit"),
    [
        ("initial: 001", 3),
        ("initial: 10\nobservable: [[1, 0], [0, 2]]", 1),
        ("qubits: 12\ninitial: 10", 10),
        ("qubits: 12\ninitial: '11'", 11),
        ("qubits: 12\ninitial: 03", 3),
        ("qubits: 3\ninitial: q2", 2),
        ("use: [5, 2, 4]\ninitial: 010", 2),
        ("use: [5, 2, 4]\ninitial: 100", 5),
        ("use: [3, 1, 2]\nqubits: 3\ninitial: 001", 2),
        ("use: [q4, q2]\ninitial: 00010", 4),
        ("use: [10, 4]\ninitial: '10'", 10),
        ("use: [4, 10]\ninitial: q10", 10),
        ("use: [4, 10]\ninitial: '|10>'", 4),
        ("qubits: 3\ninitial: {mixture: [{weight: 1, qubit: 010}]}", 2),
    ],
)
def test_the_qubit_that_is_meant(load, text, qubit):
    experiment = load(text)
    stored = Experiment.model_validate(experiment.model_dump(mode="json"))
    assert start(experiment) == start(experiment.replace(shots=1)) == start(stored) == qubit


def test_the_setup_tells_a_bitstring_from_a_number(load, setups):
    assert start(load("initial: 100"), setups[3]) == start(load("initial: '10'"), setups[2]) == 1
    swept = load("sweep: {vary: initial, values: [10, 2]}").for_chip(2)
    assert swept.axes[0].values.tolist() == [1, 2]
    with pytest.raises(InputError, match=r"is for 3 qubits, but .*setup\.yaml is for 4"):
        start(load("initial: 001"), setups[4])


def test_sweeps_and_python_take_bitstrings(load):
    swept = load("sweep: {vary: initial, values: [100, 001, '010']}")
    assert [start(point) for point in swept.points()] == [1, 3, 2]
    assert Experiment(qubits=3, initial="001").initial == 3
    assert Experiment(qubits=3).replace(initial="010").initial == 2


def test_a_number_that_is_also_a_bitstring_stays_the_chips_number(load):
    with pytest.warns(SesWarning, match="read as qubit 10, and not as the bitstring of q4"):
        assert load("use: [4, 10]\ninitial: 10").initial == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qubits: 12\ninitial: 010", "has 3 digits, but the experiment is for 12 qubits"),
        ("qubits: 3\ninitial: '01'", "has 2 digits"),
        ("qubits: 3\ninitial: 011", "has 2 excitations"),
        ("qubits: 3\ninitial: 110", "has 2 excitations"),
        ("qubits: 3\ninitial: 000", "has 0 excitations"),
        ("qubits: 3\ninitial: 0b100", "or a bitstring such as 001"),
        ("qubits: 2\ninitial: q10", "There is no qubit 10"),
        ("use: [4, 10]\ninitial: '10'", "ambiguous: qubit 10, or the bitstring of q4"),
        ("use: [2, 3]\ninitial: '|100>'", "Qubit 1 is not among those used"),
        ("use: [010, 001]", "ambiguous: a bitstring, or a number"),
        ("qubits: 3\nsweep: {vary: initial, values: [3, 001]}", "more than once"),
    ],
)
def test_doubtful_starts_are_refused(load, text, message):
    with pytest.raises(InputError, match=rf"e\.yaml, line \d: .*{re.escape(message)}"):
        load(text)


def saved(values):
    frames = [pd.DataFrame(values)]
    if np.ndim(values) == 1:
        frames += [pd.DataFrame([values]), pd.Series(values), pd.Series(values, name=2)]
    for frame, header, index in itertools.product(frames, [True, False], [True, False]):
        yield frame.to_csv(header=header, index=index)
    yield from (frame.to_csv(index_label=False) for frame in frames[:2])


def or_ambiguous(experiment, read, expected):
    try:
        return read(compile_experiment(experiment.replace(shots=1)))
    except InputError as error:
        return expected if re.search(r"a\.csv: .* is ambiguous", str(error)) else str(error)


@pytest.mark.parametrize("state", STATES)
def test_amplitudes_from_pandas(load, setups, state):
    size = len(state)
    hints = (
        f"qubits: {size}",
        f"use: {[*range(1, size + 1)]}",
        f"observable: {np.eye(size).tolist()}",
    )
    for table in set(saved(state)):
        for hint in hints:
            assert load(f"initial: a.csv\n{hint}", table).initial.tolist() == state, table
        alone = load("initial: a.csv", table)
        assert alone.replace(qubits=size).initial.tolist() == state
        assert compile_experiment(alone, setups[size]).amplitudes == pytest.approx(state)
        assert or_ambiguous(alone, lambda done: done.amplitudes, state) == pytest.approx(state)


@pytest.mark.parametrize(
    "matrix", [[[0, 1], [1, 0]], [[0, 1j], [1, 0]], np.eye(3, dtype=int)[[1, 2, 0]]]
)
def test_matrices_from_pandas(load, setups, matrix):
    for table in saved(matrix):
        alone = load("program: [unitary: a.csv]", table)
        assert np.array_equal(compile_experiment(alone, setups[len(matrix)]).unitary, matrix)
        assert np.array_equal(or_ambiguous(alone, lambda done: done.unitary, matrix), matrix)


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("initial: a.csv", "0\n0.6\n0.8"),
        ("initial: a.csv", "0,0.6,0.8"),
        ("observable: a.csv", "0,1,0\n1,0,1"),
        ("observable: a.csv", "0,1\n1,0\n0,1"),
    ],
)
def test_without_a_size_it_is_ambiguous(load, text, table):
    with pytest.raises(InputError, match=r"e\.yaml, line 1: .* is ambiguous: .* qubits: 2"):
        compile_experiment(load(text, table))


def test_a_title_is_no_header(load):
    assert load("initial: a.csv\nqubits: 3", "my state\n0 0.6 0.8").initial.tolist() == [
        0,
        0.6,
        0.8,
    ]


def test_a_pandas_object_keeps_its_labels():
    assert Experiment(initial=pd.Series({"q2": 0.6, "q1": 0.8})).initial.tolist() == [0.8, 0.6]
    frame = pd.DataFrame([[1, 0], [0, 2]], ["q5", "q3"], ["q5", "q3"])
    experiment = Experiment(observable=frame)
    assert (experiment.use, experiment.observable.diagonal().tolist()) == ((3, 5), [2, 1])
    sweep = {"vary": "amplitude", "values": pd.DataFrame([0.5, 1])}
    swept = Experiment(program=[{"generator": np.eye(2)}], sweep=sweep)
    assert swept.axes[0].values.tolist() == [0.5, 1]
    with pytest.raises(InputError, match="The label '1' stands where '0' belongs"):
        Experiment(initial=pd.Series([0.8, 0.6]).sort_values())


@pytest.mark.parametrize(
    "table",
    [
        "001,0.6\n100,0.8\n010,0",
        "001,100,010\n0.6,0.8,0",
        "state,amplitude\n|001>,0.6\n|100>,0.8\n|010>,0",
    ],
)
def test_bitstrings_label_their_qubits(load, table):
    assert load("initial: a.csv", table).initial.tolist() == [0.8, 0, 0.6]


def test_other_labels_out_of_order_are_refused(load):
    with pytest.raises(InputError, match="The label 'site 2' stands where 'site 1' belongs"):
        load("initial: a.csv", "site 2,0.6\nsite 1,0.8")


@pytest.mark.parametrize("table", ["q3,n/a\nq1,0.6\nq2,0.8", "q3,\nq1,0.6\nq2,0.8", "-\n0.6\n0.8"])
def test_a_first_entry_that_is_no_number_is_no_title_either(load, table):
    with pytest.raises(InputError, match=r"a\.csv, .*line 1"):
        load("initial: a.csv", table)


def test_a_unit_that_a_plain_matrix_cannot_take_is_not_passed_over(load):
    with pytest.warns(SesWarning, match="The file of K names GHz, but K takes plain numbers"):
        load("program: [{K: a.csv, t_qc: 5 ns}]", "Couplings (GHz)\n0,0.01\n0.01,0")
