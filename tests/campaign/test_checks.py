"""Each of the campaign's checks fails on a defect that is planted in the product."""

from dataclasses import replace

import numpy as np
import pytest

from campaign.lab import BACKENDS, PATIENT
from campaign.scenes import Scene, rehearse
from campaign.trial import Trial
from ses_control.backend import Connection, backend_class
from ses_control.core.errors import RunError
from ses_control.running import acquire


def error_in_the_second_batch(backend):
    scene = Scene(backend)
    return Trial(scene, {rehearse(scene).finished_at[0] + 40: "refusal"})


@pytest.mark.parametrize("backend", BACKENDS)
def test_doubled_pulses_and_a_vague_error_are_found(backend, monkeypatch):
    trial, play = error_in_the_second_batch(backend), backend_class(backend).play

    def faulty(self, parts, rng):
        (part,), idle = parts, parts[0].playback.idle[:, None]
        flux = tuple(replace(each, volts=2 * each.volts - idle) for each in part.playback.flux)
        try:
            return play(self, [part._replace(playback=replace(part.playback, flux=flux))], rng)
        except RunError:
            raise RunError("Something went wrong.") from None

    monkeypatch.setattr(backend_class(backend), "play", faulty)
    assert trial.run(PATIENT).violations == {
        "limit": "q2 reached 0.177 V",
        "storage": "a stored batch is not what a run without faults gives",
        "next run": "its data are not those of a run without faults",
        "message": "it does not name the instrument that failed",
    }


@pytest.mark.parametrize(
    ("backend", "left_on"), [("qblox", "cluster1"), ("tektronix", "drive1, drive2, readout1")]
)
def test_a_jump_to_zero_in_place_of_the_safe_state_is_found(backend, left_on, monkeypatch):
    trial = error_in_the_second_batch(backend)
    monkeypatch.setattr(Connection, "make_safe", lambda self: self.backend.set_biases(np.zeros(3)))
    found = trial.run(PATIENT).violations
    assert found.keys() == {"RF", "parking", "ramp", "next run"}
    assert left_on in found["RF"]
    assert found["ramp"] == "q1 jumped by 0.115 V"


def test_a_batch_that_is_stored_too_late_is_missed(monkeypatch):
    trial, play_batch = error_in_the_second_batch("tektronix"), acquire.play_batch

    def reading_ahead(*given):
        play_batch(*given)
        return play_batch(*given)

    monkeypatch.setattr(acquire, "play_batch", reading_ahead)
    assert trial.run(PATIENT).violations == {"storage": "1 batches had finished, and 0 are stored"}
