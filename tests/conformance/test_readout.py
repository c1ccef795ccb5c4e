"""The readout waits for the flux lines, and its errors are undone the right way round."""

from dataclasses import replace

import numpy as np
import pytest

import labs
from conformance import rig
from ses_control.backend import connect, create_backend
from ses_control.compiler import compile_generator
from ses_control.readout import AssignmentErrors, Histogram, estimate
from ses_control.sequencer import sequence


def test_the_readout_waits_for_the_last_line_with_its_delay(name, tmp_path, monkeypatch):
    delay = 45
    late = f"c1_2: {{delay: {delay} ns}}"
    setup = rig.make_lab(tmp_path, name, 2, "  couplers:\n", f"  couplers:\n    {late}\n")
    labs.edit(tmp_path / "chip.yaml", "cables:", f"couplers: {{{late}}}\ncables:")
    swap = sequence(compile_generator(np.pi / 2 * np.array([[0, 1], [1, 0]])), setup).playback
    with connect(create_backend(setup)) as connection:
        seen = rig.watch(connection.backend, monkeypatch)
        (iq,) = rig.play(connection, [swap], 50)
    coupler = rig.flux_volts(seen[0], setup, 2000)[2]
    assert np.flatnonzero(np.abs(coupler) > 1e-3)[-1] + delay < rig.first_light(seen[0], setup)
    assert rig.excited(iq, setup) == [1]


@pytest.mark.parametrize("delay", [36, 2400])
def test_the_window_opens_a_time_of_flight_after_the_tones(name, tmp_path, monkeypatch, delay):
    setup = rig.make_lab(tmp_path, name, 2)
    prompt = rig.excite(setup, 0)
    late = replace(prompt, readout=replace(prompt.readout, delay=delay))
    with connect(create_backend(setup)) as connection:
        seen = rig.watch(connection.backend, monkeypatch)
        rig.play(connection, [late])
        assert seen[0].acquisition.start == rig.first_light(seen[0], setup) + delay
        rig.assert_as_asked(seen[0], late, connection.backend)


def test_estimates_stay_on_the_simplex_with_unequal_errors():
    rng, shots = np.random.default_rng(1), 100_000
    truth = np.array([0.7, 0.3, 0.0])
    errors = AssignmentErrors(np.array([0.01, 0.02, 0.005]), np.array([0.15, 0.03, 0.08]))
    state = np.eye(3, dtype=bool)[rng.choice(3, shots, p=truth)]
    flipped = rng.random((shots, 3)) < np.where(state, errors.p0_given_1, errors.p1_given_0)
    found = estimate(Histogram.of(state ^ flipped), errors).occupations
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1)
    assert found == pytest.approx(truth, abs=0.006)
