import numpy as np
import pytest

from calibrating import edit_chip, measure, run_plan, true_infidelity, true_step_infidelity
from labs import make_lab, true_chip, write_lab
from ses_control.calibration import records
from ses_control.calibration.joint import curvature, tables
from ses_control.calibration.joint.descent import Objective
from ses_control.calibration.joint.misfit import Misfit
from ses_control.calibration.joint.outcomes import count_outcomes
from ses_control.calibration.joint.prediction import Batch
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.space import Space
from ses_control.calibration.joint.tangent import Tangent
from ses_control.calibration.routines import JointFit, Parking
from ses_control.setup import load_setup
from ses_instruments.offline.twin import direct_outputs

SMALL = JointFit(programs_per_line=70, shortest=2e-9, longest=80e-9, shots=3000)
CHIPS = {
    "realistic": {"chip": "realistic"},
    "fixed couplers": {"chip": "realistic", "graph": "chain", "fixed": 8e6},
    "coupler modes": {"chip": "transmon", "graph": "chain", "without": ["drive_crosstalk"]},
}


def fitted(setup, data, routine=SMALL):
    fit = routine.fit(data, "chip", setup.device)
    return fit, setup.with_device(setup.device.updated(routine.update(fit, "chip", setup.device)))


@pytest.fixture(scope="module", params=CHIPS)
def probed(request, tmp_path_factory):
    setup = make_lab(tmp_path_factory.mktemp("lab"), 3, calibrated=True, **CHIPS[request.param])
    routine = JointFit(programs_per_line=2, longest=40e-9)
    points = list(routine.acquire(setup, ["chip"], np.random.default_rng(0)))
    probes = Probes.of(records.stack([point.read(np.zeros((1, 3))) for point in points], 0))
    probes.counts[:] = 300
    return setup, [points[row] for row in probes.rows], probes


def test_the_tables_predict_what_the_chip_does(probed):
    setup, points, probes = probed
    perfect = {f"q{q}.{key}": 0 for q in "123" for key in ("p1_given_0", "p0_given_1", "thermal")}
    space, chip = Space(setup.device.updated(perfect), probes, None), true_chip(setup)
    graph = setup.device.graph
    excited = np.array([chip.excited(direct_outputs(point.playback, graph)) for point in points])
    shares = Misfit.of(
        space.tables(np.zeros(space.size)), Batch.all_of(probes, space.layout.cells)
    ).shares
    heat = 3 * setup.device.column("thermal").max()
    np.testing.assert_allclose(shares, excited / excited.sum(1, keepdims=True), atol=3e-3 + heat)


def test_the_adjoint_gives_the_slope_along_every_family(probed):
    setup, _, probes = probed
    space, rng = Space(setup.device, probes, None), np.random.default_rng(1)
    x = space.within_bounds(0.02 * np.abs(rng.standard_normal(space.size)))
    (batch,), weights = Batch.all_of(probes, space.layout.cells), np.ones(32)
    gradient = Objective(Tangent(space, x), [(batch, weights)]).slope(0 * x).gradient

    def cost(x):
        return Objective(Tangent(space, x), [(batch, weights)]).slope(0 * x).cost

    kinds = np.array([name.split()[0].split(".")[-1] if name else "" for name in space.families])
    for kind in np.unique(kinds):
        step = np.sign(gradient) * (kinds == kind)
        step *= min(0.01, 1 / np.abs(gradient @ step).clip(1e-9))
        difference = (cost(x + step) - cost(x - step)) / 2
        # It leaves out how the dressed qubits turn, which short probes feel.
        assert gradient @ step == pytest.approx(difference, rel=0.15, abs=0.1), kind


@pytest.fixture(scope="module")
def gmon(tmp_path_factory):
    """Its curves are the data sheet's, as if no chevron had been measured."""
    path = write_lab(tmp_path_factory.mktemp("lab"), 3, chip="gmon", seed=1)
    entries = {"routine": "spectroscopy"}, {"routine": "flux_arc"}
    apart = [{"routine": name, "settings": {"spacing": "60 MHz"}} for name in ("rabi", "readout")]
    setup = run_plan(path, *entries, *apart).setup
    return setup, measure(setup, SMALL)


def test_a_chip_of_another_form_is_learnt_from_far_off(gmon):
    fit, setup = fitted(*gmon)
    assert not fit.objection
    assert fit.goodness["held_out_infidelity"] < 1e-3 < 0.05 < fit.goodness["held_out_before"]
    assert setup.device.couplers["c1_2"].correction is not None
    assert true_infidelity(setup, 2) < 1e-3


@pytest.fixture(scope="module")
def realistic(tmp_path_factory):
    setup = make_lab(tmp_path_factory.mktemp("lab"), 3, chip="realistic", calibrated=True, seed=2)
    wrong = {"c1_2.tail": 0, "q2.delay": 0, "c2_3.skew": 0, "crosstalk.q1.c1_3": 0.03}
    spoilt = setup.with_device(setup.device.updated(wrong))
    return setup.device, spoilt, measure(spoilt, SMALL)


def test_a_chip_of_the_closed_forms_gets_no_others_and_honest_bands(realistic):
    true, spoilt, data = realistic
    fit, setup = fitted(spoilt, data)
    assert not any(line.filters or line.correction for line in setup.device.lines.values())
    assert true_step_infidelity(setup, 2) < 1e-3
    pulls = []
    for line, (times, step, stderr) in enumerate(fit.curves["step"].values()):
        part = list(true.lines.values())[line]
        wanted = 1 + part.tail * np.exp(-(times - part.delay) / part.tail_time)
        late = (times > 8e-9) & (times < 50e-9)
        pulls += list((step - wanted / wanted[-1])[late] / stderr[late])
    assert 0.3 < np.sqrt(np.mean(np.square(pulls))) < 2.5


def test_the_ways_of_a_large_chip_reach_the_same_fit(realistic, monkeypatch):
    monkeypatch.setattr(curvature, "LARGEST_WHOLE", 0)
    monkeypatch.setattr(tables, "MANY_LINES", 0)
    fit, setup = fitted(*realistic[1:])
    assert fit.goodness["reduced_chi2"] < 2.5
    assert true_step_infidelity(setup, 2) < 1e-3


def test_values_that_predict_better_than_the_fit_are_kept(tmp_path):
    setup = make_lab(tmp_path, 3, chip="realistic", calibrated=True)
    routine = Parking(programs_per_line=40, longest=6e-9, shots=100)
    fit = routine.fit(measure(setup, routine), "chip", setup.device)
    assert not fit.objection
    assert routine.update(fit, "chip", setup.device) == {}


@pytest.mark.parametrize("factor", [0, -1])
def test_a_dead_or_reversed_coupler_never_reaches_the_device(tmp_path, factor):
    path = write_lab(tmp_path, 3, chip="realistic", calibrated=True)
    before = load_setup(path).device
    edit_chip(path, "c1_3", strength=factor * before.couplers["c1_3"].strength)
    done = run_plan(path, {"routine": "joint_fit", "settings": {"rough": True}})
    assert not done.ok
    assert done.setup.device.couplers == before.couplers


def test_a_curve_that_ends_short_of_the_range_is_fitted_and_named(tmp_path):
    path = write_lab(tmp_path, 2, chip="realistic", calibrated=True)
    setup = load_setup(path)
    edit_chip(path, "c1_2", strength=0.55 * setup.device.couplers["c1_2"].strength)
    routine = JointFit(rough=True)
    fit = routine.fit(measure(setup, routine), "chip", setup.device)
    assert not fit.objection
    assert "c1_2 cannot reach" in " ".join(fit.notes)


def test_a_table_of_plain_square_steps_is_fitted(realistic):
    """That is all that the first format stored."""
    true, spoilt, _ = realistic
    flat = spoilt.with_device(spoilt.device.updated({f"{name}.tail": 0 for name in true.lines}))

    class Square(JointFit):
        def pattern(self, designer, samples):
            return designer.in_turn(designer.hertz(designer.uniform()), samples, 3)

    data = measure(flat, Square(programs_per_line=30, longest=30e-9, shots=2000))
    stored = {name: data[name] for name in ("start", "sample_rate", "idle", "swings", "counts")}
    fit, _ = fitted(flat, stored | {"lengths": data["lengths"][:, :8]})
    value, stderr = fit.results["crosstalk.q1.c1_3"]
    assert abs(value - true.value("crosstalk.q1.c1_3")) < 4 * stderr < 0.03


def test_outcomes_are_none_each_single_bit_and_several():
    bits = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1]], bool)
    assert count_outcomes(bits).tolist() == [1, 0, 2, 1, 2]
