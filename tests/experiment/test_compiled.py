from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import unitary_group

import paper
from ses_control import compiler
from ses_control.core.errors import InputError, SesWarning
from ses_control.experiment import Experiment, compile_experiment, load_experiment
from ses_control.files.document import Document
from ses_control.setup import Setup
from ses_control.values.program import Program

EXAMPLES = Path(__file__).parents[2] / "configs" / "experiments"
X = np.array([[0.0, 1], [1, 0]])
Z = np.diag([1.0, -1])
SETUP = """backend: mock
wiring: {q1: a, q2: b, c1_2: c, d1: d, d2: e, r1: f, r2: f}
device:
  g_max: 20 MHz
  qubits: {q1: {readout_frequency: 7 GHz}, q2: {readout_frequency: 7.1 GHz}}
"""


@pytest.fixture
def setup():
    return Setup.from_document(Document.parse(SETUP, Path("setup.yaml")))


def played(compiled):
    """The occupations that the compiled steps give."""
    total = 0
    for component in compiled.components:
        state = np.eye(component.program.qubits)[component.start]
        for step in component.program.steps:
            state = expm(-1j * step.theta * step.K) @ state
        total += component.weight * abs(state) ** 2
    return total


def test_the_papers_example():
    compiled = compile_experiment(load_experiment(EXAMPLES / "paper.yaml"))
    program = compiled.components[0].program
    thetas = [step.theta for step in program.steps]
    assert thetas == pytest.approx([1.0848, 1.8972, 1.0848], abs=1e-4)
    assert program.t_qc() == pytest.approx(12.9e-9, abs=0.05e-9)
    assert abs(np.vdot(paper.TARGET, program.unitary()[:, 0])) == pytest.approx(1, abs=1e-4)
    assert compiled.ideal == pytest.approx(abs(paper.TARGET) ** 2, abs=3e-4)


@pytest.mark.parametrize(
    ("name", "qubit", "occupation"),
    [("grover", 6, 121 / 128), ("hamiltonian", 2, 1), ("unitary", 4, 1), ("swap_sweep", 2, 1)],
)
def test_examples_do_what_they_say(name, qubit, occupation):
    compiled = compile_experiment(load_experiment(EXAMPLES / f"{name}.yaml"))
    assert compiled.ideal[qubit - 1] == pytest.approx(occupation, abs=1e-8)
    assert played(compiled) == pytest.approx(compiled.ideal, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "aba", "linear"])
@pytest.mark.parametrize("spectrum", [(-1, 0.2, 0.5, 3), (1, 1, 1, -2)])
def test_a_mixture_through_every_kind_of_step(method, spectrum):
    U, V, W, Y = unitary_group.rvs(4, size=4, random_state=1)
    rho = (V * [0.5, 0.3, 0.2, 0]) @ V.conj().T
    observable, H, A = (W * spectrum) @ W.conj().T, Y + Y.conj().T, (Y + Y.T).real
    steps = [{"unitary": U}, {"hamiltonian": H, "time": 0.7}, {"generator": A}]
    compiled = compile_experiment(
        Experiment(initial={"density": rho}, program=steps, observable=observable, method=method)
    )
    total = expm(-1j * A) @ expm(-0.7j * H) @ U
    expectation = np.trace(total @ rho @ total.conj().T @ observable).real
    assert sorted(part.weight for part in compiled.components) == pytest.approx([0.2, 0.3, 0.5])
    assert compiled.ideal @ compiled.eigenvalues == pytest.approx(expectation, abs=1e-12)
    assert played(compiled) == pytest.approx(compiled.ideal, abs=1e-9)


def test_the_ideal_does_not_come_from_the_compiler(monkeypatch):
    monkeypatch.setattr(compiler, "compile_unitary", lambda *_, **__: Program(2))
    compiled = compile_experiment(Experiment(program=[{"unitary": X}]))
    assert (compiled.ideal.tolist(), played(compiled).tolist()) == ([0, 1], [1, 0])


def test_diagonal_states_and_observables_need_no_steps():
    compiled = compile_experiment(
        Experiment(initial={"density": np.diag([0.3, 0.7])}, observable=Z)
    )
    assert {part.start: part.weight for part in compiled.components} == {0: 0.3, 1: 0.7}
    assert not any(part.program.steps for part in compiled.components)
    assert compiled.eigenvalues.tolist() == [1, -1]


def integrated(H, end):
    solution = solve_ivp(
        lambda t, psi: -1j * H(t) @ psi, (0, end), [1 + 0j, 0], "DOP853", rtol=1e-11, atol=1e-12
    )
    return abs(solution.y[:, -1]) ** 2


def test_samples_of_a_hamiltonian_are_joined_by_straight_lines():
    compiled = compile_experiment(load_experiment(EXAMPLES / "time_dependent.yaml"))
    exact = integrated(lambda t: (t - 8) * Z + X / 2, 16)
    assert compiled.ideal == pytest.approx(exact, abs=1e-8)
    assert played(compiled) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    "H", [lambda t: Z + np.cos(2 * t) * X, lambda t: X if t < 1.234 else Z + X / 2]
)
def test_a_function_is_stored_as_samples_that_follow_it(H):
    experiment = Experiment(program=[{"hamiltonian": H, "times": [0, 3]}])
    stored = Experiment(**experiment.model_dump(mode="json"))
    assert compile_experiment(stored).ideal == pytest.approx(integrated(H, 3), abs=1e-4)


def test_the_setup_gives_g_max_size_and_slices(setup):
    swap = compile_experiment(Experiment(program=[{"K": X, "t_qc": "12.5 ns"}]), setup)
    assert swap.ideal == pytest.approx([0, 1])
    assert compile_experiment(Experiment(initial=2), setup).components[0].start == 1
    ramp = Experiment(program=[{"hamiltonian": [X, Z], "times": [0, 2]}])
    slices = compile_experiment(ramp, setup).components[0].program.steps
    assert max(step.theta for step in slices) <= setup.sample_angle


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("initial: 3", "There is no qubit 3"),
        ("initial: [1, 0, 0]", "initial is for 3 qubits, but the setup is for 2"),
        ("program: [{K: [[-2, 0], [0, 0]], theta: 1}]", "-40 MHz asked of q1; g_max is 20 MHz"),
    ],
)
def test_what_does_not_fit_the_setup(tmp_path, setup, text, message):
    (tmp_path / "e.yaml").write_text(f"shots: 1\n{text}")
    with pytest.raises(InputError, match=rf"e\.yaml, line 2: .*{message}"):
        compile_experiment(load_experiment(tmp_path / "e.yaml"), setup)


def test_a_repair_is_noted_once_with_its_line():
    with pytest.warns(SesWarning, match=r"state_preparation\.yaml, line 3: initial has") as notes:
        compiled = compile_experiment(load_experiment(EXAMPLES / "state_preparation.yaml"))
    assert len(notes) == 1
    assert compiled.ideal.sum() == pytest.approx(1, abs=1e-14)
