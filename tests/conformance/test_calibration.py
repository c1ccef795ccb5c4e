import pytest

from calibrating import edit_chip, run_plan
from labs import write_lab


def test_calibration_routines_run_unchanged(name, tmp_path):
    path = write_lab(tmp_path, 2, backend=name)
    edit_chip(path, "q2", rabi_rate=5e8 / 1.08, sweet_spot=-0.602)
    together = {"together": True, "shots": 300}
    done = run_plan(
        path,
        {"routine": "rabi", "settings": together | {"points": 12}},
        {"routine": "ramsey", "settings": together | {"points": 17, "longest": "400 ns"}},
    )
    assert done.ok
    found = done.setup.device.qubits["q2"]
    assert found.pi_amplitude == pytest.approx(0.108, abs=1e-3)
    assert found.sweet_spot == pytest.approx(-0.602, abs=1e-4)
