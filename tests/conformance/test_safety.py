"""However a run ends, nothing plays, RF is off and the flux lines are parked."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import ses_control
from conformance import rig
from ses_control.backend import batches, connect, create_backend
from ses_control.core.errors import InputError, RunError

FAULTS = ["dropped_upload", "no_reply", "instrument_error", "missing_trigger", "short_acquisition"]
AWAY = np.array([0.0, 0.025, 0.0])  # from parking


def play_away_from_parking(connection):
    setup = connection.backend.setup
    return rig.play(connection, [rig.excite(setup, 0, setup.device.parking + AWAY)])


def assert_next_run_works(backend):
    with connect(backend) as connection:
        (iq,) = rig.play(connection, [rig.excite(backend.setup, 1)])
    assert rig.excited(iq, backend.setup) == [1]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_ends_in_the_safe_state_and_names_the_instrument(impatient_backend, faults, fault):
    backend = impatient_backend

    def run_into_it(monkeypatch):
        with connect(backend) as connection:
            rig.play(connection, [rig.excite(backend.setup, 1)])
            assert faults.state(backend)[1], "RF is on, so there is something to make safe"
            faults.FAULTS[fault](backend, monkeypatch)
            play_away_from_parking(connection)

    names = "|".join(backend.setup.instruments)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match=names) as caught:
        run_into_it(patch)
    assert getattr(caught.value, "__notes__", None) is None
    if fault == "missing_trigger":  # the upload succeeded, but nothing runs
        assert re.search(r"(?i)timed out|did not finish", str(caught.value))
        assert re.search(r"(?i)stopped|waiting|armed|running", str(caught.value))
    rig.assert_safe(faults.state(backend), backend)
    assert_next_run_works(backend)


def test_ctrl_c_ends_in_the_safe_state(backend, faults):
    def interrupt(*arguments):
        assert faults.state(backend)[1]
        raise KeyboardInterrupt

    def run_into_it():
        with connect(backend) as connection:
            backend.chip.measure = interrupt
            play_away_from_parking(connection)

    with pytest.raises(KeyboardInterrupt) as caught:
        run_into_it()
    assert getattr(caught.value, "__notes__", None) is None
    rig.assert_safe(faults.state(backend), backend)
    assert_next_run_works(backend)


def test_ctrl_c_just_before_signals_are_held_does_not_skip_the_safe_state(
    backend, faults, monkeypatch
):
    def too_late():
        monkeypatch.undo()
        raise KeyboardInterrupt

    def run_into_it():
        with connect(backend) as connection:
            play_away_from_parking(connection)
            assert faults.state(backend)[1]
            monkeypatch.setattr("ses_control.backend.connection.signals_held", too_late)

    with pytest.raises(KeyboardInterrupt):
        run_into_it()
    rig.assert_safe(faults.state(backend), backend)


def test_biases_are_ramped_and_held(backend, faults, monkeypatch):
    safety, parking = backend.setup.safety, backend.setup.device.parking
    levels, dwells = [], []

    def dwell(seconds):
        dwells.append(seconds)
        levels.append(faults.state(backend)[2])

    monkeypatch.setattr("ses_control.backend.connection.time", SimpleNamespace(sleep=dwell))
    with connect(backend) as connection:
        backend.offline = False  # or the dwells would be skipped
        levels.append(faults.state(backend)[2])
        assert not levels[0].any(), "opening changes no output"
        play_away_from_parking(connection)
        assert faults.state(backend)[2] == pytest.approx(parking + AWAY, abs=1e-4)
    rig.assert_safe(faults.state(backend), backend)
    assert levels[-1] == pytest.approx(parking, abs=1e-4)
    assert np.abs(np.diff(levels, axis=0)).max() <= safety.ramp_step + 1e-4
    assert set(dwells) == {safety.ramp_dwell}


def test_a_ramp_does_not_jump_back_to_where_it_was_before_a_reset(backend, faults, monkeypatch):
    after_reset, set_biases = [], backend.set_biases

    def step(volts):
        set_biases(volts)
        if not after_reset and volts.max() > 5 * backend.setup.safety.ramp_step:
            faults.reset(backend)
        elif not after_reset:
            return
        after_reset.append(faults.state(backend)[2])

    monkeypatch.setattr(backend, "set_biases", step)
    with pytest.raises(RunError, match="reset or changed during a ramp"), connect(backend) as on:
        play_away_from_parking(on)
    assert not after_reset[0].any()
    assert np.abs(np.diff(after_reset, axis=0)).max() <= backend.setup.safety.ramp_step
    rig.assert_safe(faults.state(backend), backend)


def test_nothing_is_written_before_a_bad_batch_is_refused(backend, faults, monkeypatch):
    setup = backend.setup
    good = rig.excite(setup, 0)
    loud = replace(good.readout, amplitudes=(0.02, 9.0))
    bad = {
        "q1 would get .* beyond its limit": rig.shot(setup, [(24, np.full((3, 4), 0.45))]),
        "q1 would get nan": rig.shot(setup, [(24, np.full((3, 4), np.nan))]),
        "d2 needs": rig.shot(setup, drive={1: [rig.pulse(setup, 1, turn=90)]}),
        "r2|readout": replace(good, readout=loud),
    }
    with connect(backend) as connection:
        for writer in ("set_biases", "play", "stop"):
            monkeypatch.setattr(backend, writer, lambda *_: pytest.fail("Something was written."))
        for message, playback in bad.items():
            with pytest.raises(InputError, match=message):
                rig.play(connection, [good, good, playback])
        playing, rf_on, biases = faults.state(backend)
    assert (playing, rf_on, biases.any()) == (False, False, False)


def test_finished_batches_are_stored_after_a_fault(backend, faults, tmp_path, monkeypatch):
    play, played = type(backend).play, []

    def fail_in_the_third(self, parts, rng):
        played.append(parts)
        if len(played) == 3:
            faults.FAULTS["instrument_error"](self, monkeypatch)
        return play(self, parts, rng)

    monkeypatch.setattr(type(backend), "play", fail_in_the_third)
    monkeypatch.setitem(batches.HOST_CAPACITY, batches.HOST_IQ, 2 * 10)
    swap = ses_control.compile_generator(np.pi / 2 * np.array([[0, 1], [1, 0]]))
    with pytest.raises(RunError, match="|".join(backend.setup.instruments)):
        ses_control.run(swap, backend.setup, shots=40, seed=0, data=tmp_path, progress=False)
    stored = ses_control.load_run(data=tmp_path)
    assert not stored.complete
    assert stored.histogram == {"01": 20}


def test_a_live_stations_instruments_are_used_and_left_open(backend, faults, tmp_path):
    """The first backend stands for the lab's notebook. It has a setup, and a lock, of its own."""
    setup = rig.make_lab(tmp_path / "second", backend.setup.backend, 2)
    with connect(backend) as notebook:
        play_away_from_parking(notebook)
        held, instruments = faults.state(backend), dict(backend.station.components)
        guest = create_backend(setup, backend.station)
        with connect(guest) as connection:
            np.testing.assert_equal(faults.state(backend), held, "opening changes no output")
            assert all(guest.station.components[n] is instruments[n] for n in setup.instruments)
            (iq,) = rig.play(connection, [rig.excite(setup, 1)])
        assert rig.excited(iq, setup) == [1]
        rig.assert_safe(faults.state(backend), backend)
        assert backend.station.components == instruments
        assert all(instruments[n].is_valid(instruments[n]) for n in setup.instruments)
