import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from labs import edit, write_lab
from runs import EXPERIMENTS, PAPER
from ses_control import load_setup


def integrated(file):
    """With nothing but the file and its documented order of pairs."""
    qubits = len(file["detuning_hz"])
    total = np.eye(qubits)
    for detunings, couplings in zip(file["detuning_hz"].T, file["coupling_hz"].T, strict=True):
        H = np.zeros((qubits, qubits))
        H[np.triu_indices(qubits, 1)] = couplings
        total = expm(-2j * np.pi * (H + H.T + np.diag(detunings)) / file["sample_rate_hz"]) @ total
    return total


@pytest.mark.parametrize("qubits", range(2, 17))
def test_the_exported_waveforms_give_the_requested_unitary(ses, tmp_path, qubits):
    U = unitary_group.rvs(qubits, random_state=qubits)
    np.save("U.npy", U)
    method = "auto" if qubits % 4 == 0 else "aba"
    (tmp_path / "U.yaml").write_text(f"program: [{{unitary: U.npy}}]\nmethod: {method}")
    for rate in (1e9, 2.5e9):
        setup = write_lab(tmp_path, qubits)
        edit(setup, "sample_rate: 1 GHz", f"sample_rate: {rate}")
        edit(setup, "envelope: square", f"envelope: {'smooth' if qubits % 3 == 0 else 'square'}")
        assert ses("waveforms", "U.yaml", "--setup", setup, "-o", "out.npz").status == 0
        with np.load("out.npz") as file:
            assert file["sample_rate_hz"] == rate
            assert 1 - abs(np.trace(U.conj().T @ integrated(file)) / qubits) ** 2 < 1e-9
            assert max(abs(file[key]).max() for key in ("detuning_hz", "coupling_hz")) <= 50e6


def test_the_file_holds_the_volts_of_every_line(ses, tmp_path):
    setup = write_lab(tmp_path, 5)
    ses("waveforms", PAPER, "--setup", setup, "-o", "OUT.NPZ")
    with np.load("OUT.NPZ") as file:
        assert list(file["flux_lines"][4:7]) == ["q5", "c1_2", "c1_3"]
        start, length = file["program_start"], file["detuning_hz"].shape[1]
        felt = load_setup(setup).device.model.hertz_at(
            file["flux_volts"][:, start : start + length]
        )
        assert felt == pytest.approx(np.r_[file["detuning_hz"], file["coupling_hz"]], abs=1)
        assert file["drive_volts"].any(axis=1).tolist() == [True, False, False, False, False]
        assert np.flatnonzero(file["drive_volts"][0]).max() < start
        assert np.nonzero(file["readout_volts"])[1].min() >= start + length


def test_a_mixture_has_waveforms_for_each_component(ses, tmp_path):
    mixed = EXPERIMENTS / "observable.yaml"
    assert "mixture of 3" in ses("waveforms", mixed, "-o", "first.npz").stderr
    assert ses("waveforms", mixed, "--component", 3, "-o", "third.png").stderr == ""
    assert (tmp_path / "third.png").read_bytes().startswith(b"\x89PNG")
    assert "no component 4" in ses("waveforms", mixed, "--component", 4, "-o", "x.png").stderr


@pytest.mark.parametrize(
    ("output", "message"), [("a.txt", "End it in .npz or .png"), ("no/a.png", "no folder no")]
)
def test_a_bad_output_is_refused(ses, output, message):
    outcome = ses("waveforms", PAPER, "-o", output)
    assert outcome.status == 2
    assert message in outcome.stderr
