"""Each of the campaign's checks fails on a defect that is planted in the product."""

from dataclasses import replace

import numpy as np
import pytest

from campaign.scenes import Scene, rehearse
from campaign.trial import Trial
from ses_control.backend import backend_class
from ses_control.core.errors import RunError
from ses_control.running import acquire

TEKTRONIX, QBLOX = Scene("tektronix"), Scene("qblox")


def loud(play):
    def louder(self, parts, rng):
        (part,), idle = parts, parts[0].playback.idle[:, None]
        flux = [replace(each, volts=2 * each.volts - idle) for each in part.playback.flux]
        return play(self, [part._replace(playback=replace(part.playback, flux=tuple(flux)))], rng)

    return louder


def doing_nothing(method):
    return lambda self: None


def stopping_at_zero(stop):
    def stop_and_jump(self):
        stop(self)
        self.set_biases(np.zeros(3))
        self.set_biases = lambda volts: None

    return stop_and_jump


def nameless(play):
    def vague(*given):
        try:
            return play(*given)
        except RunError:
            raise RunError("Something went wrong.") from None

    return vague


def violations(scene, monkeypatch, method, defect):
    """With an error in the second batch."""
    trial = Trial(scene, {rehearse(scene).finished_at[1] - 40: "refusal"})
    backend = backend_class(scene.backend)
    monkeypatch.setattr(backend, method, defect(getattr(backend, method)))
    return trial.run().violations


@pytest.mark.parametrize(
    ("scene", "method", "defect", "expected"),
    [
        (TEKTRONIX, "play", loud, {"limit": "q2 reached 0.17", "storage": "is not what a run"}),
        (QBLOX, "play", loud, {"limit": "q2 reached 0.17", "storage": "is not what a run"}),
        (TEKTRONIX, "stop", doing_nothing, {"RF": "drive1, drive2, readout1 still on"}),
        (QBLOX, "stop", doing_nothing, {"RF": "cluster1 still on", "next run": "it left"}),
        (TEKTRONIX, "stop", stopping_at_zero, {"ramp": "jumped by 0.115", "parking": "left at"}),
        (TEKTRONIX, "play", nameless, {"message": "does not name the instrument"}),
    ],
    ids=lambda each: getattr(each, "__name__", getattr(each, "backend", "")),
)
def test_a_defect_of_a_backend_is_found(monkeypatch, scene, method, defect, expected):
    found = violations(scene, monkeypatch, method, defect)
    for check, text in expected.items():
        assert text in found[check]


def test_a_batch_that_is_stored_too_late_is_missed(monkeypatch):
    play_batch = acquire.play_batch

    def reading_ahead(*given):
        play_batch(*given)
        return play_batch(*given)

    trial = Trial(TEKTRONIX, {rehearse(TEKTRONIX).finished_at[0] + 20: "refusal"})
    monkeypatch.setattr(acquire, "play_batch", reading_ahead)
    assert trial.run().violations == {"storage": "1 batches had finished, and 0 are stored"}
