import numpy as np
import pytest

from labs import edit, play, write_lab
from ses_control.backend import Part, connect, create_backend, plan_batches
from ses_control.core.errors import InputError
from ses_control.readout import classify
from ses_control.sequencer import sequence
from ses_control.setup import load_setup
from ses_control.values.program import Program, Step
from ses_instruments.mock.awg import MockAWG

FIRST_TO_SECOND = Program(3, (Step([[0, 1, 0], [1, 0, 0], [0, 0, 0]], np.pi / 2),))


def occupations(setup):
    (iq,) = play(setup, [sequence(FIRST_TO_SECOND, setup).playback], 200)
    return classify(iq, setup.device).mean(axis=0).tolist()


def test_swapping_two_cables_changes_the_result(tmp_path):
    path = write_lab(tmp_path, 3)
    assert occupations(load_setup(path)) == [0, 1, 0]
    edit(
        path,
        "c1_2: mock_awg1.ch4\n  c1_3: mock_awg1.ch5",
        "c1_2: mock_awg1.ch5\n  c1_3: mock_awg1.ch4",
    )
    assert occupations(load_setup(path)) == [0, 0, 1]


def test_changing_one_uploaded_sample_changes_the_result(tmp_path):
    setup = load_setup(write_lab(tmp_path, 3))
    playback, backend = sequence(FIRST_TO_SECOND, setup).playback, create_backend(setup)
    with connect(backend) as connection:
        connection.play(next(plan_batches(backend, [(playback, 1)])), np.random.default_rng(0))
        backend.flux_awgs["mock_awg1"].waveforms[0][3, 2] = 0
        (populations,) = backend.chip.populations(backend.outputs(0, backend.acquisition(playback)))
    assert populations[2] == pytest.approx(np.sin(0.8 * np.pi / 2) ** 2, abs=1e-3)


def test_the_snapshot_holds_every_instrument_and_its_biases(tmp_path):
    setup = load_setup(write_lab(tmp_path, 3))
    backend = create_backend(setup)
    with connect(backend) as connection:
        backend.set_biases(setup.device.parking)
        backend.upload([Part(0, sequence(FIRST_TO_SECOND, setup).playback, 1)])
        instruments = connection.snapshot()["instruments"]
    assert set(instruments) == {"mock_awg1", "mock_rf1", "mock_digitizer"}
    offset = instruments["mock_awg1"]["submodules"]["ch1"]["parameters"]["offset"]
    assert offset["value"] == pytest.approx(setup.device.parking[0], abs=2e-5)


def test_an_awg_has_the_limits_of_hardware():
    awg = MockAWG("awg", channels=1, bits=4, granularity=4, memory=8)
    try:
        stored = awg.waveforms[awg.store(np.array([[0.1, 0.5, -1, 0.05]]))]
        np.testing.assert_allclose(stored, np.array([[1, 4, -7, 0]]) / 7)
        for volts, message in [
            (np.zeros((1, 3)), "no multiple of 4"),
            (np.full((1, 4), 1.2), "beyond ±1 V"),
            (np.full((1, 4), np.nan), "beyond ±1 V"),
            (np.zeros((1, 8)), "memory of 8 samples is full"),
        ]:
            with pytest.raises(ValueError, match=message):
                awg.store(volts)
        awg.ch1.output(True)
        awg.ch1.offset(0.1)
        assert awg.traces(0)["awg.ch1"].rest == pytest.approx(1 / 7)
        with pytest.raises(ValueError, match="invalid"):
            awg.ch1.offset(1.5)
    finally:
        awg.close()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("q1: mock_awg1.ch1", "q1: mock_awg1.ch9", "mock_awg1 has ch1 to ch8"),
        ("q1: mock_awg1.ch1", "q1: mock_rf1.ch8", "mock_rf1 has to be declared .* as a MockAWG"),
        ("q1: mock_awg1.ch1", "q1: somewhere", "is no port"),
        ("backend: mock", "backend: mocks", r"line 3: There is no backend 'mocks'"),
        ("{channels: 8}", "{channels: 8, full_scale: 0.1}", "q1 needs .* puts out ±100 mV"),
        (
            "{channels: 8}",
            "{channels: 8, memory: 8}",
            "needs 16 samples on mock_awg1, which holds 8",
        ),
    ],
)
def test_what_the_instruments_cannot_do_is_refused_unconnected(tmp_path, old, new, message):
    path = write_lab(tmp_path, 3)
    edit(path, old, new)
    setup = load_setup(path)
    with pytest.raises(InputError, match=message):
        list(plan_batches(create_backend(setup), [(sequence(FIRST_TO_SECOND, setup).playback, 1)]))
