"""The labs that `ses init` writes for each chip, and what a user may edit in them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import unitary_group

from chips import drawn
from labs import edit, make_lab, play, true_chip, write_lab
from ses_control import Experiment, check_setup, init_lab, run
from ses_control.core.errors import InputError
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_control.setup import load_setup
from ses_instruments.chip import Chip, read_truth
from ses_instruments.offline.draw import draw_chip
from ses_instruments.offline.known_qubits import known_qubits
from ses_instruments.offline.twin import direct_outputs


def fills(values, low, high):
    """Within the range, and near both of its ends."""
    margin, slack = 0.3 * (high - low), 1e-4 * (high - low)
    return (
        low - slack
        <= np.min(values)
        < low + margin
        < high - margin
        < np.max(values)
        <= high + slack
    )


def each(parts, field):
    return np.array([getattr(part, field) for part in parts])


def test_the_gmon_chip_is_as_hard_as_documented(tmp_path):
    setup = make_lab(tmp_path, 25, chip="gmon", graph="grid:5x5")
    chip = true_chip(setup)
    truth, qubits, couplers = chip.truth, chip.truth.all_qubits(), chip.truth.all_couplers()
    at_sheet = chip.circuit.hertz((truth.crosstalk @ setup.device.parking)[:, None])[:, 0]
    assert fills(at_sheet[:25] - 5.5e9, -40e6, 40e6)
    assert fills(at_sheet[25:], -3.1e6, 3.1e6)
    assert fills(each(couplers, "screening"), 0.25, 0.5)
    assert fills(each(couplers, "shift_first"), 0.85, 1.15)
    assert fills(each(couplers, "strength") / np.abs(each(couplers, "flux_period")), 90e6, 110e6)
    assert fills(each(qubits, "thermal"), 0.005, 0.03)
    assert fills(each(qubits, "frequency_noise"), 30e3, 150e3)
    assert fills(each(qubits, "asymmetry"), 0.1, 0.4)
    assert fills(np.abs(each(truth.all_lines(), "reflection")), 0.01, 0.03)
    assert {len(line.settling) for line in truth.all_lines()} == {2, 3, 4}
    near = tuple(np.transpose(truth.layout.pairs))
    assert fills(np.abs(truth.crosstalk[near]), 0.02, 0.05)
    assert abs(truth.crosstalk[0, 24]) < 2e-4
    assert fills(truth.pulse_crosstalk[near] / truth.crosstalk[near], 0.85, 1.15)
    assert fills(np.abs(truth.drive_crosstalk[near]), 0.01, 0.05)
    assert 0.01 < known_qubits(chip, np.full(25, 5.5e9))["readout_crosstalk"].max() < 0.05


@pytest.mark.parametrize(("graph", "size"), [("grid:4x4", 16), ("ring", 5), ("chain", 9)])
def test_neighbours_on_the_transmon_chip_idle_apart(tmp_path, graph, size):
    setup = make_lab(tmp_path, size, chip="transmon", graph=graph)
    chip = true_chip(setup)
    gaps = np.abs(np.diff(chip.frequencies(setup.device.parking)[[setup.device.graph.pairs]]))
    assert 60e6 < gaps.min() < gaps.max() < 300e6
    couplers = chip.truth.all_couplers()
    assert fills(np.r_[each(couplers, "to_first"), each(couplers, "to_second")], 110e6, 150e6)


@pytest.mark.parametrize("chip", ["gmon", "transmon"])
def test_a_cold_setup_knows_only_the_design(tmp_path, chip):
    paths = [
        write_lab(tmp_path / str(seed), 25, chip, seed=seed, graph="grid:5x5", cold=True)
        for seed in (1, 2)
    ]
    assert paths[0].read_text() == paths[1].read_text()
    device, truth = load_setup(paths[0]).device, read_truth(paths[0].with_name("chip.yaml"))
    periods = each(truth.all_lines(), "flux_period")
    assert fills(periods / device.qubits["q1"].flux_period, 0.6, 1.4)
    assert fills(each(truth.all_lines(), "sweet_spot") / periods, -0.5, 0.5)
    assert periods.max() < 2 * device.limits.min()
    misses = each(truth.all_qubits(), "resonator") - device.column("readout_frequency")
    assert 15e6 < abs(misses.mean()) < 70e6
    assert np.ptp(np.log(each(truth.all_qubits(), "rabi_rate"))) > 1.2
    original = drawn(chip, 25, "grid:5x5", 1, cold=True)
    assert truth.model_dump(exclude={"cables", "time_of_flight"}) == original.model_dump(
        exclude={"cables", "time_of_flight"}
    )


@pytest.mark.parametrize("backend", ["mock", "qblox", "tektronix"])
@pytest.mark.parametrize("chip", ["gmon", "transmon"])
def test_every_backend_finds_the_chip_s_own_blobs(tmp_path, chip, backend):
    setup = make_lab(tmp_path, 2, chip=chip, backend=backend)
    true = true_chip(setup)
    frequencies = true.frequencies(setup.device.parking)
    tone = drive_pulse(setup.device.qubits["q1"], 1e9, round(frequencies[0], -4))
    playback = assemble_shot(setup, {0: [tone]}, 24)
    (iq,) = play(setup, [playback], 2000)
    outputs = direct_outputs(playback)
    late = replace(outputs.acquisition, start=playback.readout.window_start)
    wanted = true.measure(replace(outputs, acquisition=late), 20_000, np.random.default_rng(0))
    assert true.excited(outputs)[0] > 0.9
    np.testing.assert_allclose(iq.mean(axis=0), wanted.mean(axis=0), atol=3e-4)


def test_a_switch_in_the_file_turns_its_effect_off(tmp_path):
    path = write_lab(tmp_path, 2, "gmon", without=["thermal"]).with_name("chip.yaml")
    edit(path, "settling: true", "settling: false")
    written = read_truth(path)
    assert written.qubits["q1"].thermal > 0
    assert Chip(written).truth.qubits["q1"].thermal == 0
    assert Chip(written).truth.couplers["c1_2"].settling == ()
    edit(path, "circuit: gmon", "circuit: fluxonium")
    with pytest.raises(InputError, match=r"chip\.yaml.*gmon.*transmon"):
        read_truth(path)


def test_a_cold_chip_with_fixed_couplers_idles_apart(tmp_path):
    assert check_setup(write_lab(tmp_path, 3, "transmon", graph="chain", cold=True, fixed=8e6))


def test_a_seed_gives_the_realistic_chip_of_the_first_release():
    truth = draw_chip(drawn("gmon", 4, "complete").layout, 3, {})
    assert (truth.qubits["q4"].noise, truth.qubits["q4"].readout_lifetime) == (
        0.0019806994,
        9.2215413e-6,
    )
    assert truth.couplers["c3_4"].zero == pytest.approx(-3.7871303e-3, rel=1e-9)


def with_fixed_coupler(path):
    path.write_text(re.sub(r"\n  c1_2: .*", "", path.read_text(), count=1))
    edit(path, "  couplers:\n", "  couplers:\n    c1_2: {fixed: 8 MHz}\n")
    edit(path, "    q1:\n", "    q1:\n      idle_frequency: 5.3 GHz\n")
    return path


def test_the_ideal_chip_follows_a_coupler_that_the_setup_fixes(tmp_path):
    setup = with_fixed_coupler(write_lab(tmp_path, 3, graph="chain"))
    unitary = unitary_group.rvs(3, random_state=1)
    result = run(
        Experiment(program=[{"unitary": unitary}]), setup, shots=20_000, seed=0, progress=False
    )
    np.testing.assert_allclose(result.occupations.ravel(), np.abs(unitary[:, 0]) ** 2, atol=0.012)


def test_a_drawn_chip_says_where_it_differs_from_the_setup(tmp_path):
    setup = with_fixed_coupler(write_lab(tmp_path, 3, "realistic", graph="chain"))
    with pytest.raises(InputError, match="add `fixed: 8 MHz` to c1_2"):
        check_setup(setup)
    edit(setup.with_name("chip.yaml"), "  c1_2:\n", "  c1_2:\n    fixed: 8 MHz\n")
    assert check_setup(setup)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"chip": "transmon", "qubits": 5}, "a chain, a ring or a grid"),
        ({"chip": "realistic", "cold": True}, "--cold needs"),
        ({"chip": "gmon", "cold": True, "calibrated": True}, "either"),
        ({"chip": "gmon", "without": ["coupler_modes"]}, "no effect 'coupler_modes'"),
        ({"fixed": 8}, "Give a unit"),
        ({"fixed": 8e6, "qubits": 6}, "must idle apart"),
    ],
)
def test_init_refuses_a_chip_that_cannot_be(tmp_path, choices, message):
    with pytest.raises(InputError, match=message):
        init_lab(tmp_path / "lab", **{"qubits": 3} | choices)
    assert not (tmp_path / "lab").exists()
