"""Couplers of every kind are found from swaps, and signs from loops of any length."""

import gzip
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from calibrating import edit_chip, run_plan, statuses
from labs import make_lab, write_lab
from ses_control.calibration import FitError, records
from ses_control.calibration.flux.freedom import unturned
from ses_control.calibration.flux.loops import independent_loops
from ses_control.calibration.flux.pair_model import without_mode
from ses_control.calibration.flux.places import sittings
from ses_control.calibration.flux.reversal import reversal
from ses_control.calibration.outcome import judge
from ses_control.calibration.routines import BUILT_IN
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.dressing import eliminate_modes
from ses_control.device.versions import CalibrationStore
from ses_control.setup import load_setup
from ses_control.values.graph import coupler_name, qubits_of

MODE = {"kind": "mode", "max_frequency": 9e9, "to_first": 12e7, "to_second": 12e7, "direct": 7e6}


def believe(path, changes):
    """Put these values in the calibration, and return the device that was right."""
    right = load_setup(path, calibration=0).device
    CalibrationStore(path).add(right, changes, "test")
    return right


def device_of(size, graph, **couplers):
    qubits = {f"q{qubit + 1}": {"readout_frequency": 7e9} for qubit in range(size)}
    return Device.model_validate({"graph": graph, "qubits": qubits, "couplers": couplers})


def played(right, found, couplings):
    """What a pair truly does, in MHz, when the device that was found asks for these couplings."""
    hertz = np.r_[np.zeros((2, len(couplings))), [couplings]]
    swing = found.model.swing(found.parking, found.model.volts_for(hertz))
    return right.model.hertz_at(right.model.felt(found.parking, swing)) / 1e6


def test_a_gmon_gets_a_table_and_shifts_in_proportion_to_g(tmp_path):
    path = write_lab(tmp_path, 2, chip="gmon", calibrated=True, seed=3)
    sheet = {"curve": None, "correction": None, "filters": [], "zero": 0, "period": 0.8}
    sheet |= {"shift_ratio_first": 0, "shift_ratio_second": 0}
    right = believe(path, {f"c1_2.{key}": value for key, value in sheet.items()})
    done = run_plan(path, {"routine": "chevron"})
    assert done.ok
    *qubits, coupling = played(right, done.setup.device, np.linspace(-50e6, 50e6, 5))
    np.testing.assert_allclose(coupling, np.linspace(-50, 50, 5), atol=4)
    assert np.ptp(qubits, axis=1).max() < 15  # of the 100 MHz by which each is shifted


@pytest.mark.parametrize(
    ("coupler", "zero"), [("c2_3", 1.6e-3), ("c3_5", -4.5e-3)], ids=["lopsided", "new partner"]
)
def test_a_gmon_on_a_complete_graph_gives_its_true_zero(coupler, zero):
    """From the simulated gmon of five with seed 2003. Other pairs sit beside c3_5 in each round."""
    with gzip.open(Path(__file__).with_name("swaps_gmon.json.gz")) as file:
        stored = json.load(file)
    table = {column: np.array(values) for column, values in stored[coupler].items()}
    fit = BUILT_IN["chevron"]().fit(table, coupler, Device.model_validate(stored["device"]))
    assert not fit.objection
    assert fit.results["zero"].value == pytest.approx(zero, abs=2e-3)


def test_probes_can_be_aimed_beyond_the_turn_of_a_table():
    volts, coupling = np.linspace(-0.1, 0.1, 6), 1e6 * np.array([-38, -43, -20, 10, 45, 90])
    curve = {"kind": "table", "volts": volts.tolist(), "coupling": coupling.tolist()}
    device, wanted = device_of(2, "chain", c1_2={"curve": curve}), np.array([[0], [0], [-50e6]])
    with pytest.raises(InputError, match="cannot reach"):
        device.model.volts_for(wanted)
    assert -0.08 < unturned(device, ["c1_2"]).model.volts_for(wanted)[2, 0] < -0.06


def test_a_transmon_coupler_is_switched_off_and_followed_to_its_end(tmp_path):
    path = write_lab(tmp_path, 2, chip="transmon", graph="chain", calibrated=True, seed=1)
    mode = load_setup(path).device.couplers["c1_2"].curve
    wrong = {"sweet_spot": mode.sweet_spot + 0.012 * mode.flux_period, "direct": mode.direct - 1e6}
    right = believe(path, {f"c1_2.curve.{key}": value for key, value in wrong.items()})
    assert played(right, load_setup(path).device, [0, -20e6])[2, 1] != pytest.approx(-20, abs=6)
    done = run_plan(path, {"routine": "chevron"})
    found = played(right, done.setup.device, [0, -10e6, -20e6])[2]
    assert found == pytest.approx([0, -10, -20], rel=0.1, abs=0.3)


def test_a_mode_is_taken_out_of_a_pair_as_diagonalising_does():
    rng = np.random.default_rng(0)
    matrices = rng.uniform(-10, 10, (50, 3, 3))
    matrices[:, 2, :2] = rng.uniform(100, 150, (50, 2))
    matrices[:, 2, 2] = rng.choice([-1, 1], 50) * rng.uniform(400, 3000, 50)
    matrices = np.tril(matrices) + np.tril(matrices, -1).mT
    np.testing.assert_allclose(without_mode(matrices), eliminate_modes(matrices, 2)[0], atol=0.1)


def test_the_off_point_slides_the_curve_and_nothing_else(tmp_path):
    path = write_lab(tmp_path, 2, chip="realistic", calibrated=True)
    right = believe(path, {"c1_2.zero": load_setup(path).device.value("c1_2.zero") + 0.008})
    found = run_plan(path, {"routine": "coupler_off"}).setup.device
    assert played(right, found, [0])[2] == pytest.approx(0, abs=0.1)
    assert found.couplers["c1_2"].model_dump(exclude={"zero"}) == right.couplers["c1_2"].model_dump(
        exclude={"zero"}
    )


def test_fixed_couplers_get_their_size_and_their_loop_its_sign(tmp_path):
    path = write_lab(tmp_path, 4, "realistic", calibrated=True, graph="ring", fixed=8e6)
    right = believe(path, {"c1_2.fixed": -5e6, "c2_3.fixed": 13e6})
    done = run_plan(path, {"routine": "chevron"}, {"routine": "coupler_sign"})
    assert done.ok
    found, true = ([c.fixed for c in each.couplers.values()] for each in (done.setup.device, right))
    np.testing.assert_allclose(np.abs(found), true, rtol=0.05)
    assert np.prod(np.sign(found)) == 1


def test_a_chevron_looks_further_for_qubits_that_missed_each_other(tmp_path):
    path = write_lab(tmp_path, 2, "realistic", calibrated=True, graph="chain", fixed=8e6)
    right = believe(path, {"q1.filters": [{"kind": "exp", "amplitude": -0.45, "tau": 1e-4}]})
    done = run_plan(path, {"routine": "chevron"})
    assert done.shots > BUILT_IN["chevron"]().planned_shots(done.setup, ["c1_2"])
    assert done.setup.device.value("c1_2.fixed") == pytest.approx(right.value("c1_2.fixed"), 0.03)


def test_a_coupler_that_is_stuck_on_does_not_pass(tmp_path):
    path = write_lab(tmp_path, 2)
    edit_chip(path, "c1_2", strength=6e6, period="40 V", zero=-1.9)
    assert statuses(run_plan(path, {"routine": "chevron"})) == {"chevron": {"c1_2": "dead"}}


@pytest.mark.parametrize(("size", "graph"), [(7, "ring"), (6, "grid:2x3")])
def test_every_loop_gets_its_sign(tmp_path, size, graph):
    path = write_lab(tmp_path, size, "realistic", calibrated=True, graph=graph, seed=1)
    strength = load_setup(path).device.value("c2_3.strength")
    unknown = {"pulse_crosstalk": np.eye(len(load_setup(path).device.lines)).tolist()}
    right = believe(path, {"c2_3.strength": -1.1 * strength} | unknown)
    done = run_plan(path, {"routine": "coupler_sign"})
    assert done.ok
    assert done.shots == BUILT_IN["coupler_sign"]().planned_shots(done.setup, ["chip"])
    for cycle in nx.cycle_basis(nx.Graph(right.graph.pairs)):
        keys = [f"{coupler_name(*pair)}.strength" for pair in nx.utils.pairwise(cycle, cyclic=True)]
        assert np.prod([np.sign(right.value(k) * done.setup.device.value(k)) for k in keys]) == 1


@pytest.mark.parametrize("seed", range(20))
def test_there_is_one_loop_for_each_sign_that_is_real(seed):
    chip = nx.gnp_random_graph(8, 0.2 + seed / 40, seed)
    names = [coupler_name(*pair) for pair in chip.edges]
    dead, fixed = names[:1], names[1:4]
    parts = {name: {"dead": True} for name in dead} | {name: {"fixed": 8e6} for name in fixed}
    loops = list(independent_loops(device_of(8, names, **parts)))
    chip.remove_edges_from(map(qubits_of, dead))
    assert len(loops) == len(nx.cycle_basis(chip))
    for number, loop in enumerate(loops):
        assert loop.closing in loop.couplers
        assert set(loop.couplers) <= set(names) - set(dead)
        assert not {later.closing for later in loops[number + 1 :]} & set(loop.couplers)
        assert loop.closing not in fixed or set(loop.couplers) <= set(fixed)


def test_a_grid_has_squares_and_a_chain_nothing():
    assert [len(loop.path) for loop in independent_loops(device_of(16, "grid:4x4"))] == [4] * 9
    assert not list(independent_loops(device_of(5, "chain")))


def test_a_transmon_coupler_is_not_reversed():
    one_sided = {"range": [-20e6, 0], "curve": MODE}
    device = device_of(3, "ring", c1_3=one_sided, c2_3=one_sided)
    assert [loop.closing for loop in independent_loops(device)] == ["c1_2"]
    with pytest.raises(FitError, match="c2_3 is one-sided"):
        reversal(device, "c2_3")


@pytest.mark.parametrize(("size", "graph", "most"), [(16, "complete", 132), (36, "grid:6x6", 20)])
def test_pairs_share_their_shots_only_where_they_cannot_meet(size, graph, most):
    device = device_of(size, graph)
    found = list(sittings(device, list(device.couplers), 150e6, together=True))
    assert len(found) <= most
    assert sorted(name for each in found for name in each.sides) == sorted([*device.couplers] * 2)
    for sides, held, _ in found:
        assert len(held) == 2 * len(sides)
        together = [(a, b) for a, b in device.graph.pairs if held.get(a, 0) == held.get(b, 1)]
        assert sorted(together) == sorted(map(qubits_of, sides))


def test_the_planned_shots_are_those_that_are_played(tmp_path):
    setup = make_lab(tmp_path, 4, chip="transmon", graph="chain")
    for name in ("flux_delay", "cryoscope", "pulse_crosstalk", "coupler_delay", "coupler_off"):
        routine = BUILT_IN[name]()
        targets = [*getattr(setup.device, routine.scope, ["chip"])]
        points = routine.acquire(setup, targets, np.random.default_rng(0))
        assert routine.planned_shots(setup, targets) == sum(point.shots for point in points), name


@pytest.mark.parametrize(
    ("name", "key", "value", "within"),
    [("chevron", "c1_3.zero", -140e-6, 220e-6), ("coupler_sign", "c2_4.strength", None, None)],
)
def test_the_first_release_s_tables_fit_as_they_did(name, key, value, within):
    """They were taken with c1_3's zero 6 mV off, and c2_4 reversed."""
    with gzip.open(Path(__file__).with_name("swaps_format_1.json.gz")) as file:
        stored = json.load(file)[name]
    device, routine = Device.model_validate(stored["device"]), BUILT_IN[name](**stored["settings"])
    columns = {column: np.array(values) for column, values in stored["columns"].items()}
    ((target, table),) = records.by_target(columns).items()
    outcome, fit = judge(routine, table, target, device, stored["limits"])
    assert outcome.status == "ok"
    expected = -device.value(key) if value is None else pytest.approx(value, abs=within)
    assert routine.update(fit, target, device)[key] == expected
    routine.report(Figure().add_subplot(), table, fit)
