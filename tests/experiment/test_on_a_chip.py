import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from compiler.chips import chip, played_on
from ses_control import Experiment, InputError, compile_experiment, load_experiment
from ses_control.experiment import compile_evolution
from ses_control.experiment.listing import Listing

HOPPING = np.eye(3, k=1) + np.eye(3, k=-1)
U, V = unitary_group.rvs(3, size=2, random_state=3)
ONE_SIDED = chip("chain", 5, upper=0, detuning=5)


def setup_of(reach):
    device = SimpleNamespace(reach=reach, g_max=20e6)
    return SimpleNamespace(device=device, sample_angle=0.12, path=None)


def final_state(reach, compiled):
    (part,) = compiled.components
    state = played_on(reach, part.program)[list(compiled.qubits), part.start]
    return state * compiled.signs * np.exp(-1j * compiled.phase)


def test_signs_make_a_hamiltonian_fit_and_are_undone():
    H = 1e7 * (HOPPING + np.diag([7, 2, 3]))
    steps = [{"unitary": U}, {"hamiltonian": H, "unit": "Hz", "time": "400 ns"}]
    experiment = Experiment(use=[4, 3, 2], initial=V[0], program=steps, method="mesh")
    compiled = compile_experiment(experiment, setup_of(ONE_SIDED))
    asked = expm(-2j * np.pi * H * 400e-9) @ U
    assert (compiled.qubits, compiled.signs.tolist()) == ((3, 2, 1), [1, -1, 1])
    assert compiled.components[0].start == 2
    assert compiled.components[0].program.steps[-1].t_qc(20e6) == pytest.approx(400e-9)
    assert compiled.amplitudes == pytest.approx(asked @ V[0])
    assert final_state(ONE_SIDED, compiled) == pytest.approx(asked @ V[0])

    evolution = compile_evolution(experiment, setup_of(ONE_SIDED))
    block = played_on(ONE_SIDED, evolution.program)[np.ix_(evolution.qubits, evolution.qubits)]
    undone = np.outer(evolution.signs, evolution.signs) * np.exp(-1j * evolution.phase)
    assert block * undone == pytest.approx(asked)


def test_an_observable_of_a_mixed_state_is_not_changed_by_the_signs():
    rho, observable = (U * [0.6, 0.4, 0]) @ U.conj().T, (V * [1, 1, -2]) @ V.conj().T
    keys = {"initial": {"density": rho}, "observable": observable, "method": "mesh"}
    experiment = Experiment(use=[1, 2, 3], program=[{"generator": HOPPING}], **keys)
    compiled = compile_experiment(experiment, setup_of(ONE_SIDED))
    occupations = sum(
        part.weight * abs(played_on(ONE_SIDED, part.program)[:3, part.start]) ** 2
        for part in compiled.components
    )
    step = expm(-1j * HOPPING)
    assert -1 in compiled.signs
    assert occupations == pytest.approx(compiled.ideal)
    assert occupations @ compiled.eigenvalues == pytest.approx(
        np.trace(step @ rho @ step.conj().T @ observable)
    )


def test_a_k_step_keeps_its_signs_beside_a_hamiltonian_that_wants_others():
    steps = [
        {"K": -HOPPING, "theta": 0.7},
        {"hamiltonian": HOPPING + np.diag([0, 1, 2]), "time": 9},
    ]
    compiled = compile_experiment(Experiment(use=[1, 2, 3], program=steps), setup_of(ONE_SIDED))
    assert np.array_equal(compiled.components[0].program.steps[0].K[:3, :3], -HOPPING)
    assert final_state(ONE_SIDED, compiled) == pytest.approx(compiled.amplitudes)


@pytest.mark.parametrize(
    ("step", "hertz", "time"),
    [
        ({"K": np.eye(3) - HOPPING, "t_qc": "9 ns"}, 20e6 * (np.eye(3) - HOPPING), 9e-9),
        ({"hamiltonian": HOPPING + 5000 * np.eye(3), "unit": "MHz", "time": "9 ns"}, None, 9e-9),
        ({"generator": HOPPING}, HOPPING / (2 * np.pi), 1),
    ],
)
def test_a_step_is_given_as_written_and_at_any_other_time(step, hertz, time):
    hertz = 1e6 * step["hamiltonian"] if hertz is None else hertz
    experiment = Experiment(use=[2, 3, 4], program=[step], measure="spectrum")
    for asked in (None, time / 3):
        evolution = compile_evolution(experiment, setup_of(ONE_SIDED), asked)
        assert evolution.hamiltonian == pytest.approx(hertz)
        assert evolution.time == pytest.approx(asked or time)
        assert evolution.unitary == pytest.approx(expm(-2j * np.pi * hertz * (asked or time)))


@pytest.mark.parametrize(
    ("reach", "K", "message"),
    [
        (ONE_SIDED, HOPPING, "K[1,2] = 1 is outside -1 to 0 (20 MHz asked of c2_3, whose range"),
        (ONE_SIDED, HOPPING, "generator to have the signs of some qubits flipped"),
        (ONE_SIDED, np.eye(3) - 1, "K[1,3] = -1 needs c2_4, which the chip lacks"),
        (ONE_SIDED, 6 * np.eye(3), "(120 MHz asked of q2; detuning_max is 100 MHz)"),
        (chip("chain", 5, dead=[3]), HOPPING, "K[2,3] = 1 needs q4, which is marked dead"),
        (chip("chain", 5, 0.4, 0.4), HOPPING, "asked of c2_3, which is fixed at 8 MHz"),
        (chip("chain", 5, 0.4, 0.4), 0.4 * HOPPING, "c1_2 is always on, and would carry"),
    ],
)
def test_a_k_step_is_refused_with_the_element_and_the_reason(reach, K, message):
    experiment = Experiment(use=[2, 3, 4], program=[{"K": K, "theta": 1}])
    with pytest.raises(InputError, match=re.escape(message)):
        compile_experiment(experiment, setup_of(reach))


@pytest.mark.parametrize("sweep", [None, {"step": 2, "vary": "amplitude", "values": [-1, 2]}])
def test_the_listing_is_the_whole_chips_and_gives_the_same_when_run_again(tmp_path, sweep):
    steps = [{"unitary": U}, {"generator": HOPPING * [[1, 1, 0], [1, 0, 0], [0, 0, 0]]}]
    experiment = Experiment(use=[2, 3, 5], initial=V[0], program=steps, method="mesh", sweep=sweep)
    listing = Listing.of(experiment, setup := setup_of(ONE_SIDED))
    assert np.shape(listing.steps[0]["K"]) == (5, 5)
    assert listing.flipped == ([] if sweep else [3])
    for text in (listing.as_yaml(), json.dumps(listing.as_json())):
        (tmp_path / "e.yaml").write_text(text)
        again = load_experiment(tmp_path / "e.yaml")
        for first, second in zip(experiment.points(), again.points(), strict=True):
            compiled = compile_experiment(second, setup)
            wanted = compile_experiment(first, setup).ideal
            assert abs(final_state(ONE_SIDED, compiled)) ** 2 == pytest.approx(wanted)
