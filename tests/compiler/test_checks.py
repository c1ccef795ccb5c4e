import numpy as np
import pytest
from scipy.linalg import polar

import paper
from compiler.cases import element_error, played
from ses_control.compiler import (
    checks,
    compile_generator,
    compile_hamiltonian,
    compile_observable,
    compile_state,
    compile_unitary,
    decompose_density,
)
from ses_control.core.errors import InputError, SesWarning


@pytest.mark.parametrize("method", ["auto", "aba"])
def test_a_typed_unitary_is_projected_with_a_note_of_the_distance(method):
    nearest = polar(paper.U)[0]
    distance = np.linalg.norm(paper.U - nearest, 2)
    with pytest.warns(SesWarning, match=f"U is {distance:.1e} from the nearest unitary") as notes:
        program = compile_unitary(paper.U, method)
    assert element_error(played(program), nearest) < 1e-9
    assert notes[0].filename == __file__


def test_a_typed_state_is_normalised_with_a_note():
    with pytest.warns(SesWarning, match="1.3e-05 from 1, and is normalised"):
        assert np.linalg.norm(checks.state(paper.TARGET)) == pytest.approx(1, abs=1e-15)


def test_a_state_may_be_a_column():
    assert checks.state([[0], [1]]).tolist() == [0, 1]


def test_a_typed_density_matrix_is_repaired_with_a_note():
    with pytest.warns(SesWarning, match="negative eigenvalues that sum to -1.0e-04"):
        ((weight, _),) = decompose_density([[0.5, 0.5001], [0.5001, 0.5]])
    assert weight == 1
    with pytest.warns(SesWarning, match="trace that is 1.0e-04 from 1"):
        assert np.trace(checks.density(0.3333 * np.eye(3))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (compile_unitary, [[[1, 0], [0, 2]]], "column 2 has norm 2.*1 from the nearest.*is 0.01"),
        (compile_unitary, [[[1, 0.6], [0, 0.8]]], "columns 1 and 2 overlap by 0.6"),
        (compile_unitary, [np.zeros((2, 2))], "column 1 has norm 0"),
        (compile_unitary, [[[1, 0], [np.nan, 1]]], r"U\[2,1\] = nan"),
        (compile_unitary, [[[1, 0], [0, 1e200]]], r"U\[2,2\] = 1e\+200 is beyond"),
        (compile_unitary, [np.eye(1025)], "1025 qubits; the range is 1 to 1024"),
        (compile_unitary, [None], "U is not a finite number"),
        (compile_unitary, [np.eye(2), "best"], "'best'. Choose one of auto, aba, linear, optimal"),
        (compile_state, [[1, 1]], "psi has norm 1.41421.*Divide it by its norm"),
        (compile_state, [[0, 0]], "psi has norm 0"),
        (compile_state, [[]], "psi is for 0 qubits"),
        (compile_state, [np.eye(2)], "list of amplitudes"),
        (compile_generator, [[[0, 1], [2, 0]]], r"A\[1,2\] = 1 and A\[2,1\] = 2 must be equal"),
        (compile_hamiltonian, [[[0, 1j], [1j, 0]], 1], r"H\[1,2\].*must be complex conjugates"),
        (compile_hamiltonian, [np.eye(2), np.inf], "time = inf"),
        (compile_observable, [[[1, 0], [0, 1j]]], r"O\[2,2\] = 0\+1j must be real"),
        (decompose_density, [np.eye(2)], "rho has trace 2"),
        (decompose_density, [np.diag([1.2, -0.2])], "negative eigenvalues sum to -0.2"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)


@pytest.mark.parametrize("sample_angle", [0, -1, np.nan])
def test_a_bad_sample_angle_is_refused(sample_angle):
    with pytest.raises(InputError, match="sample_angle"):
        compile_unitary(np.eye(2), "optimal", sample_angle=sample_angle)
