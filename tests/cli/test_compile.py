import json
from pathlib import Path

import numpy as np
import pytest

from ses_control.experiment import compile_experiment, load_experiment

EXAMPLES = Path(__file__).parents[2] / "configs" / "experiments"
SWEPT = """initial: [0.6, 0.8j]
program:
  - unitary: [[0.6, 0.8j], [0.8j, 0.6]]
  - {hamiltonian: [[1, 1j], [-1j, 0]], time: 1}
  - {K: [[0, 1], [1, 0]], t_qc: 2 ns}
observable: [[0, 1], [1, 0]]
method: aba
keep_iq: true
sweep:
  - {step: 2, vary: time, values: [0.5, 3]}
  - {step: 3, vary: t_qc, values: [0, 1 ns]}
"""


def everything_played(path):
    experiment = load_experiment(path)
    played, ideal = [experiment.shots, experiment.keep_iq], []
    for point in list(experiment.points())[:20]:
        compiled = compile_experiment(point)
        ideal.append(compiled.ideal)
        played.append(None if compiled.eigenvalues is None else compiled.eigenvalues.tolist())
        for part in compiled.components:
            steps = [(step.K.tolist(), step.theta, step.is_slice) for step in part.program.steps]
            played.append((part.weight, part.start, steps))
    return played, np.array(ideal)


@pytest.mark.filterwarnings("ignore:.*is normalised")
@pytest.mark.parametrize("name", [*sorted(path.name for path in EXAMPLES.glob("*.yaml")), None])
def test_both_outputs_play_exactly_the_same_when_run_again(ses, name):
    Path("swept.yaml").write_text(SWEPT)
    source = EXAMPLES / name if name else "swept.yaml"
    played, ideal = everything_played(source)
    for options in ([], ["--json"]):
        Path("again.yaml").write_text(ses("compile", source, *options).stdout, encoding="ascii")
        played_again, ideal_again = everything_played("again.yaml")
        assert played_again == played
        assert ideal_again == pytest.approx(ideal, abs=1e-5)


def test_json_of_the_papers_example(ses):
    listing = ses("compile", EXAMPLES / "paper.yaml", "--json").json
    assert listing["qubits"] == 5
    assert [list(step) for step in listing["steps"]] == [["K", "theta", "t_qc_ns"]] * 3
    assert listing["theta_total"] == pytest.approx(2 * 1.0848 + 1.8972, abs=2e-4)
    assert listing["t_qc_ns"] == pytest.approx(12.945, abs=1e-3)


def test_a_setup_gives_the_size_and_g_max(ses):
    Path("setup.yaml").write_text(
        "backend: mock\nwiring: {q1: a, q2: b, c1_2: c, d1: d, d2: e, r1: f, r2: f}\n"
        "device: {g_max: 25 MHz, qubits: {all: {readout_frequency: 7 GHz}, q1: {}, q2: {}}}"
    )
    Path("e.yaml").write_text("program: [{generator: [[0, 1], [1, 0]]}]")
    listing = ses("compile", "e.yaml", "--setup", "setup.yaml", "--json").json
    assert listing["t_qc_ns"] == pytest.approx(1e9 / (2 * np.pi * 25e6))


def test_an_edited_duration_in_the_json_is_not_ignored(ses):
    listing = ses("compile", EXAMPLES / "paper.yaml", "--json").json
    listing["steps"][1]["t_qc_ns"] = 10
    Path("e.json").write_text(json.dumps(listing, indent=1))
    outcome = ses("compile", "e.json")
    assert outcome.status == 2
    assert "In step 2, t_qc_ns = 10 needs theta = 3.14159265" in outcome.stderr


def test_notes_go_to_standard_error(ses):
    outcome = ses("compile", EXAMPLES / "state_preparation.yaml", "--json")
    assert outcome.json["qubits"] == 5
    (note,) = outcome.stderr.splitlines()
    assert note.startswith("Warning: ")
    assert "line 3: initial has a norm" in note


def test_bad_input_is_one_line_and_status_2(ses):
    Path("[b]old.yaml").write_text("shots: 5\n'[/red]': 1")
    outcome = ses("compile", "[b]old.yaml", "--json")
    assert (outcome.status, outcome.stdout) == (2, "")
    (message,) = outcome.stderr.splitlines()
    assert message.startswith("Error: [b]old.yaml, line 2: Unknown key '[/red]'.")
