import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from ses_control.core.errors import InputError
from ses_control.experiment import Experiment, compile_experiment, load_experiment
from ses_control.values.program import Program, Step

EXAMPLES = sorted((Path(__file__).parents[2] / "configs" / "experiments").glob("*.yaml"))
X = np.array([[0.0, 1], [1, 0]])
SWAP = "program:\n- {K: [[0, 1], [1, 0]], t_qc: 5 ns}\n"


@pytest.mark.filterwarnings("ignore:.*is normalised")
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_a_dump_needs_no_file_and_gives_the_same(path):
    experiment = load_experiment(path)
    copy = Experiment.model_validate(json.loads(json.dumps(experiment.model_dump(mode="json"))))
    assert copy == experiment != experiment.replace(shots=7)
    assert np.array_equal(compile_experiment(copy).ideal, compile_experiment(experiment).ideal)


def test_programs_and_steps_from_python():
    step = Step(X, 0.5, is_slice=True)
    wanted = Experiment(program=[{"K": X.tolist(), "theta": 0.5, "slice": True}] * 2)
    for program in (Program(2, (step, step)), [step, step], [Program(2, (step,)), step]):
        assert Experiment(program=program) == wanted
    assert compile_experiment(wanted).components[0].program.steps[1].is_slice
    assert Experiment(program=Program(3)).size == 3


def test_numpy_values_from_python():
    experiment = Experiment(
        initial=np.int64(2),
        program=[{"hamiltonian": np.array([X, X]), "times": np.array([0, 1])}],
        sweep={"vary": "amplitude", "values": np.linspace(0, 1, 3)},
        shots=np.int32(5),
    )
    assert (experiment.initial, experiment.shots, experiment.size) == (2, 5, 2)
    assert pickle.loads(pickle.dumps(experiment)) == experiment


def test_size_is_open_without_a_matrix():
    assert Experiment(initial=2).size is None
    with pytest.raises(InputError, match="as in qubits: 5, or give a setup"):
        compile_experiment(Experiment(initial=2))
    assert compile_experiment(Experiment(initial=2, qubits=3)).ideal.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shot": 5}, "Did you mean shots"),
        ({"program": [{"K": X, "theta": 1}, {"K": X * np.nan, "theta": 1}]}, r"step 2: K\[1,1\]"),
        ({"program": [X]}, "A step is"),
        ({"program": X}, "A step is"),
        ({"observable": object()}, "Give observable as a list of rows"),
        ({"initial": np.eye(2)}, r"initial has shape \(2, 2\)"),
        ({"program": [{"hamiltonian": lambda t: X, "time": 1}]}, "needs rising times"),
        ({"program": [{"hamiltonian": lambda t: 1j * X, "times": [0, 1]}]}, "is not real"),
    ],
)
def test_bad_input_from_python_is_an_input_error(keys, message):
    for build in (lambda: Experiment(**keys), lambda: Experiment().replace(**keys)):
        with pytest.raises(InputError, match=message):
            build()
    with pytest.raises(InputError):
        Experiment.model_validate(keys)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (SWAP + "initial: 3", 3, "There is no qubit 3. Give a number from 1 to 2."),
        (SWAP + "initial: 0", 3, "There is no qubit 0"),
        (SWAP + "initial: [1, 1]", 3, "initial has norm 1.41421"),
        (SWAP + "initial: {densty: 1}", 3, "Did you mean density?"),
        (SWAP + "initial: {mixture: [{weight: 0.5}]}", 3, "The weights sum to 0.5"),
        (SWAP + "initial: {mixture: [{weight: 1, qubit: 5}]}", 3, "There is no qubit 5"),
        (SWAP + "qubits: 3", 2, "K of step 1 is for 2 qubits, but the key `qubits` is for 3"),
        (SWAP + "- generator: [[1, 0], [0, 1]]\ninitial: [1, 0, 0]", 4, "initial is for 3"),
        (SWAP + "shots: 1e12", 3, "at most 1,000,000,000"),
        (SWAP + "method: ABA", 3, "Did you mean aba?"),
        (SWAP + "observable: [[0, 1], [2, 0]]", 3, "observable is not Hermitian"),
        (SWAP + "observable: none.csv", 3, "none.csv: There is no such file"),
        (SWAP + "- {k: [[0, 1], [1, 0]], theta: 1}", 3, "Did you mean K?"),
        (SWAP + "- {K: [[0, 1], [1, 0]]}", 3, "K has no duration"),
        (SWAP + "- {K: [[0, 1], [1, 0]], t_qc: 2.5}", 3, "did you mean 2.5 ns"),
        (SWAP + "- {K: [[0, 1], [1, 0]], t_qc: 1 ns, theta: 1}", 3, "Keep one"),
        (SWAP + "- {K: [[0, 1], [1, 0]], theta: 1e9}", 3, "3.183 s (theta = 1e+09"),
        (SWAP + "- {K: [[0, 1], [1, 0]], t_qc: 1 ms}", 1, "The program lasts"),
        (SWAP + "- {K: [[0, 1], [0, 0]], theta: 1}", 3, "K is not symmetric"),
        (SWAP + "- unitary: [[0, 1], [1, 0]]\n  generator: a.csv", 4, "both unitary and generator"),
        (SWAP + "- unitary: [[1, 1], [1, 0]]", 3, "not unitary"),
        (SWAP + "- {hamiltonian: [[0, 1], [1, 0]], time: 2 ns}", 3, "H has none"),
        (SWAP + "- {hamiltonian: [[[0, 1], [1, 0]]], times: [0, 1]}", 3, "2 times for 1"),
        (SWAP + "- {hamiltonian: [[0, 1], [1, 0]], times: [0, 1]}", 3, "one matrix for each"),
        ("qubits: 100000", 1, "at most 1,024"),
        ("observable: [[1]]", 1, "Give one for 2 to 1024 qubits"),
        (
            "program:\n- theta: 1\n  K:\n  - [0, 0, 0]\n  - [0, 0, 1.2]\n  - [0, 1.2, 0]",
            5,
            "K[2,3] = 1.2 is outside ±1 (60 MHz asked of c2_3; g_max is 50 MHz). "
            "Give it as a generator to have it scaled.",
        ),
    ],
)
def test_faults_name_file_and_line(tmp_path, text, line, message):
    (tmp_path / "e.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"e\.yaml, line {line}: .*{re.escape(message)}"):
        compile_experiment(load_experiment(tmp_path / "e.yaml").replace(keep_iq=True))
