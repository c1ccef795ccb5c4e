"""The first seeds of benchmarks/faults.py: each kind of fault on each rack."""

import re
import time

import pytest

from campaign.lab import BACKENDS, PATIENT
from campaign.scenes import Scene, rehearse
from campaign.trial import Trial
from campaign.wire import Wire


@pytest.mark.parametrize("seed", range(8))
def test_a_random_fault_does_no_harm(seed):
    trial = Trial.drawn(seed).run()
    assert trial.struck
    assert not trial.violations, str(trial)


@pytest.mark.parametrize("backend", BACKENDS)
def test_more_signals_do_not_cut_the_safe_state_short(backend):
    """From the midst of the first ramp on, each of 40 calls meets a Ctrl-C."""
    calls = rehearse(scene := Scene(backend)).calls
    ramp = [n for n, call in enumerate(calls) if "OFFS" in call.header and not call.is_query]
    trial = Trial(scene, dict.fromkeys(range(ramp[4], ramp[4] + 40), "SIGINT")).run(PATIENT)
    assert len(trial.struck) == 40
    assert not trial.violations, str(trial)


def test_a_dc_source_does_not_ramp_up_on_top_of_a_bias_that_cannot_be_read():
    """The Cluster holds q2's bias from an earlier setup, and is gone before it says how much."""
    calls = rehearse(scene := Scene("qblox", tees=True, used=True)).calls
    reading = next(n for n, call in enumerate(calls) if call.header.endswith("DAC0?"))
    trial = Trial(scene, {reading: "gone"}).run(PATIENT)
    assert "NOT reached" in trial.ending.message
    assert not trial.violations, str(trial)


@pytest.mark.parametrize("fault", ["half a reply", "silent"])
def test_a_fault_while_qblox_s_driver_is_created_ends_the_wait(fault):
    """Left alone it would read nothing for ever, or wait 60 s."""
    calls = rehearse(scene := Scene("tektronix")).calls
    trial = Trial(scene, {[call.text for call in calls].index("*DESCribe?"): fault}).run()
    assert re.match("Error: cluster1: (it closed|timed out after 1 s)", trial.ending.message)
    assert not trial.violations, str(trial)


def test_commands_that_waited_behind_a_stall_do_not_undo_the_stop(monkeypatch):
    """They are on the connection that timed out, and the stop comes on a new one."""
    calls, answer = rehearse(scene := Scene("tektronix", station=True)).calls, Wire._answer
    arming = [n for n, call in enumerate(calls) if call.header.endswith(":ARM")]

    def slowly(wire, client, call):
        time.sleep(0.05 if wire.struck and call.header.endswith(":ARM") else 0)
        answer(wire, client, call)

    monkeypatch.setattr(Wire, "_answer", slowly)
    trial = Trial(scene, {arming[0]: "stall"}).run()
    assert "cluster1: timed out" in trial.ending.message
    assert not trial.violations, str(trial)


def test_a_signal_just_after_a_driver_is_made_does_not_leave_it_open():
    calls = rehearse(scene := Scene("tektronix")).calls
    trial = Trial(scene, {[call.text for call in calls].index("*MODS?"): "SIGTERM"}).run(PATIENT)
    assert trial.ending.status == 143
    assert not trial.violations, str(trial)
