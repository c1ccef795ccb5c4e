import warnings

import numpy as np
import pytest
import qcodes
from qcodes.dataset import LinSweep, dond
from qcodes.dataset.experiment_container import Experiment as QcodesExperiment
from qcodes.instrument import Instrument
from qcodes.parameters import Parameter
from qcodes.station import Station
from scipy.stats import chisquare

import paper
import ses_control
from labs import edit, make_lab, write_lab
from runs import EXPERIMENTS, PAPER, SHOTS_PER_BATCH, slow_lab, swap, through_qcodes
from ses_control import Experiment, InputError, SesWarning, run
from ses_control.running import plan
from ses_control.storage import open_database
from ses_instruments.mock.backend import MockBackend

pytestmark = pytest.mark.usefixtures("ses")  # which moves into a fresh folder


@pytest.fixture
def untouchable(monkeypatch):
    monkeypatch.setattr(MockBackend, "open", lambda _: pytest.fail("An instrument was touched."))


def test_the_papers_example_from_the_command_line(ses):
    outcome = ses("run", PAPER, "--seed", 1, "--json")
    found = outcome.json
    assert (outcome.status, outcome.stderr) == (0, "")
    assert (found["run_id"], found["shots"], found["lost"]) == (1, 10_000, 0)
    assert found["ideal"] == pytest.approx(abs(paper.TARGET) ** 2, abs=3e-4)
    counts = [found["histogram"][f"{1 << shift:05b}"] for shift in range(4, -1, -1)]
    assert chisquare(counts, np.multiply(found["ideal"], 10_000)).pvalue > 0.01
    assert found["occupations"] == pytest.approx(np.divide(counts, 10_000))
    assert np.shape(found["intervals"]) == (5, 2)

    again = ses("run", PAPER, "--seed", 1)
    low, high = found["intervals"][0]
    assert f"{found['occupations'][0]:.4f}  {low:.4f} to {high:.4f}  0.2332" in again.stdout
    assert ses("show").stdout == again.stdout
    assert ses("show", 1, "--json").json == found
    assert ses("run", PAPER, "--seed", 2, "--json").json["histogram"] != found["histogram"]


def test_a_run_without_a_seed_stores_the_one_it_drew():
    first = run(swap())
    assert run(swap(), seed=first.seed).histogram == first.histogram
    assert run(swap()).seed != first.seed


def test_a_program_runs_as_it_is():
    result = run(ses_control.compile_state([0.6, 0.8j]), shots=5000, seed=0)
    assert result.ideal == pytest.approx([0.36, 0.64])
    assert result.occupations == pytest.approx([0.36, 0.64], abs=0.02)


def test_an_observable_on_a_mixed_state_through_a_noisy_readout(ses, tmp_path):
    setup = write_lab(tmp_path / "lab", 3, chip="realistic", calibrated=True)
    arguments = ("run", EXPERIMENTS / "observable.yaml", "--seed", 0, "--shots", 300_000, "--json")
    clean, noisy = ses(*arguments).json, ses(*arguments, "--setup", setup).json
    for found in (clean, noisy):
        assert sum(found["histogram"].values()) == 300_000
        assert abs(found["expectation"]["value"] - 0.7) < 3 * found["expectation"]["stderr"]
    assert noisy["expectation"]["stderr"] > 1.05 * clean["expectation"]["stderr"]


def test_a_mixture_shares_out_its_shots_and_keeps_its_weights_exact():
    weights = [0.75, 0.2499, 0.0001]
    result = run(Experiment(initial={"density": np.diag(weights)}, shots=1000), seed=0)
    assert result.histogram == {"100": 735, "010": 245, "001": 20}
    assert result.occupations == pytest.approx(weights, abs=1e-9)
    with pytest.raises(InputError, match="shots = 2 cannot be shared among the 3 components"):
        run(result.experiment, shots=2)


def test_data_sheet_values_warn_and_give_wrong_occupations(ses, tmp_path):
    outcome = ses("run", PAPER, "--setup", write_lab(tmp_path, 5, chip="realistic"), "--json")
    assert outcome.status == 0
    assert outcome.stderr.count("Warning: The setup is uncalibrated") == 1
    found = outcome.json
    assert 1 - np.sqrt(np.multiply(found["occupations"], found["ideal"])).sum() ** 2 > 0.05
    assert "uncalibrated" in ses("show", "--setup", tmp_path / "setup.yaml").stderr


def test_a_sweep_over_many_batches_comes_back_in_order(tmp_path, capsys):
    times = [4, 0, 1, 7.5, 5]
    result = run(swap(times, shots=450), slow_lab(tmp_path), seed=0)
    assert "2,250 of 2,250 shots, 00:00 left" in capsys.readouterr().err
    swept = result.to_xarray()
    assert swept.occupation.dims == ("t_qc", "qubit")
    assert swept.t_qc.attrs["units"] == "s"
    assert swept.t_qc.values == pytest.approx(np.multiply(times, 1e-9), abs=1e-18)
    swapped = np.sin(np.pi * np.divide(times, 10)) ** 2
    assert swept.ideal.sel(qubit=2).values == pytest.approx(swapped)
    assert swept.occupation.sel(qubit=2).values == pytest.approx(swapped, abs=0.07)
    assert result.histogram_at(1) == {"10": 450}
    assert result.histogram_at(-1) == {"01": 450}
    assert through_qcodes(result.folder).part_shots.max() == SHOTS_PER_BATCH
    with pytest.raises(InputError, match=r"no point \(5,\): the sweep has shape \(5,\)"):
        result.histogram_at(5)


def test_two_sweeps_give_a_chevron():
    result = run(EXPERIMENTS / "chevron.yaml", seed=0, progress=False)
    detuning, time = np.meshgrid(*(axis.values for axis in result.axes), indexing="ij")
    rabi = np.hypot(0.2, detuning / 2)
    swapped = (0.2 / rabi * np.sin(2 * np.pi * 50e6 * rabi * time)) ** 2
    assert result.ideal[..., 1] == pytest.approx(swapped)
    assert result.occupations[..., 1] == pytest.approx(swapped, abs=0.09)


def test_points_that_are_not_kept_in_memory_play_the_same(tmp_path, monkeypatch):
    setup, experiment = slow_lab(tmp_path), swap([1, 2, 3, 4], shots=150)
    kept = run(experiment, setup, seed=0)
    monkeypatch.setattr(plan, "MOST_KEPT_BYTES", 1)
    assert len(plan.Plan(experiment, kept.setup)._kept) == 1
    assert np.array_equal(run(experiment, setup, seed=0).occupations, kept.occupations)


def test_a_warning_of_every_point_is_given_once(tmp_path):
    setup = make_lab(tmp_path, 2)
    deaf = setup.with_device(setup.device.updated({"q1.readout_threshold": -1.0}))
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = run(swap([1, 2, 3, 4], shots=200), deaf, seed=0)
    assert [str(each.message) for each in given] == list(result.notes)
    assert len(given) == 1
    assert given[0].category is SesWarning
    assert given[0].filename == __file__


@pytest.mark.usefixtures("untouchable")
def test_a_bad_last_point_is_refused_before_any_instrument_is_touched(ses, tmp_path):
    setup = slow_lab(tmp_path)
    edit(setup, "  couplers:\n", "  couplers:\n    c1_2: {limit: 60 mV}\n")
    (tmp_path / "ramp.yaml").write_text(
        "program: [{K: [[0, 0.1], [0.1, 0]], t_qc: 5 ns}]\n"
        "sweep: {vary: amplitude, values: [1, 2, 10]}\n"
    )
    outcome = ses("run", "ramp.yaml", "--setup", setup)
    assert outcome.status == 2
    assert "ramp.yaml, line 2: At amplitude = 10: c1_2 would get" in outcome.stderr
    assert not (tmp_path / "data").exists()


@pytest.mark.usefixtures("untouchable")
@pytest.mark.parametrize(
    ("K", "message"),
    [
        ("[[0, 1.2], [1.2, 0]]", "K[1,2] = 1.2 is outside ±1"),
        ("[[0, 0.5], [0.4, 0]]", "K[1,2] = 0.5"),
        ("[[0, .nan], [.nan, 0]]", "K[1,2]"),
        ("[[0, 0, 0], [0, 0, 0], [0, 0, 0]]", "is for 3 qubits"),
    ],
)
def test_a_bad_K_is_named(ses, tmp_path, K, message):
    (tmp_path / "bad.yaml").write_text(f"program:\n  - {{K: {K}, t_qc: 5 ns}}\n")
    outcome = ses("run", "bad.yaml", "--setup", write_lab(tmp_path, 2))
    assert outcome.status == 2
    assert "bad.yaml, line 2" in outcome.stderr
    assert message in outcome.stderr


@pytest.mark.usefixtures("untouchable")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"experiment": np.eye(2)}, "of type ndarray. Give an Experiment"),
        ({"experiment": Experiment()}, "No matrix gives the number of qubits"),
        ({"setup": 5}, "of type int. Give a Setup"),
        ({"shots": 0}, "shots"),
        ({"seed": -1}, "seed = -1 is not a whole number"),
        ({"seed": 2**70}, "is not a whole number from 0"),
        ({"three_level": True}, "part of a dry run"),
        ({"data": __file__}, "is a file. Give the data folder"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        run(**{"experiment": swap()} | arguments)


def test_dond_sweeps_a_labs_instrument_against_the_occupations(tmp_path, monkeypatch):
    from ses_instruments.chip import Chip

    field = Parameter("field", unit="T", set_cmd=None, initial_value=0)
    monkeypatch.setattr(Chip, "_wandered", lambda _: np.array([field() * 1e8, 0]))
    station = Station(field, default=False, use_monitor=False)
    occupation = ses_control.OccupationsParameter(swap(), seed=0, data="runs", station=station)
    station.add_component(occupation)
    assert occupation.result is None

    before = qcodes.config.core.db_location
    with open_database(tmp_path / "lab") as connection:
        experiment = QcodesExperiment(conn=connection, name="magnet")
        dataset, *_ = dond(LinSweep(field, 0, 0.1, 2), occupation, exp=experiment, do_plot=False)
        swept = dataset.to_xarray_dataset()
    assert swept.occupation.dims == ("field", "qubit")
    assert swept.occupation.values[0] == pytest.approx(occupation.result.ideal, abs=0.02)
    assert np.array_equal(swept.occupation.values[1], occupation.result.occupations)
    assert occupation.result.lost > 0.02  # the detuned qubit misses its π pulse
    assert '"field"' in through_qcodes(tmp_path / "runs", 2).attrs["snapshot"]
    assert len(ses_control.list_runs(data="runs")) == 2
    assert qcodes.config.core.db_location == before
    assert not Instrument.exist("mock_awg1")
    with pytest.raises(InputError, match="Remove the sweep"):
        ses_control.OccupationsParameter(swap([1, 2]))


def test_every_public_name_exists():
    lazy = [name for names in ses_control._NAMES_BY_MODULE.values() for name in names]
    assert sorted(lazy) == sorted(ses_control.__all__)
    assert all(callable(getattr(ses_control, name)) for name in ses_control.__all__)
    with pytest.raises(AttributeError, match="no attribute 'rnu'"):
        _ = ses_control.rnu


def test_a_loss_that_t1_does_not_explain_is_named(tmp_path):
    path = write_lab(tmp_path, 2)
    edit(path, "pi_amplitude: 100 mV", "pi_amplitude: 50 mV")
    with pytest.warns(SesWarning, match=r"(49|50|51)% of the shots lost the excitation"):
        run(swap(), path, seed=0)


def test_dac_steps_that_spoil_a_long_program_are_named(monkeypatch):
    run(swap([2, 20_002.5]), shots=100)
    monkeypatch.setattr(MockBackend, "carries_rounding", False)
    with pytest.warns(SesWarning, match="Whole DAC steps cost the longest program"):
        run(swap([2, 20_002.5]), shots=100)


def test_a_state_is_prepared_around_a_dead_first_qubit(tmp_path):
    path = write_lab(tmp_path, 3)
    edit(path, "    q1:\n", "    q1:\n      dead: true\n")
    result = run(Experiment(initial=[0, 0.6, 0.8j]), path, seed=0)
    assert result.occupations == pytest.approx([0, 0.36, 0.64], abs=0.02)


def test_shots_on_the_command_line_are_read_as_in_a_file(ses):
    assert ses("run", PAPER, "--shots", "1e3", "--json").json["shots"] == 1000
    assert ses("run", PAPER, "--shots", "0").status == 2
