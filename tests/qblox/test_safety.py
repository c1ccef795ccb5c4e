"""Faults, resets, and what others left behind on the simulated Cluster."""

from dataclasses import replace

import numpy as np
import pytest

import qblox_faults
from qblox.rig import edited, excite, excited, play
from ses_control import check_setup, park
from ses_control.backend import connect, create_backend
from ses_control.core.errors import RunError, SesWarning
from ses_instruments.qblox import q1asm
from ses_instruments.qblox.offline import assembler, settings

MESSAGES = {
    "dropped_upload": "cluster1.module2.sequencer0: Connection reset by peer. Check its address",
    "no_reply": "cluster1.module3.sequencer0: timed out",
    "instrument_error": "cluster1.module1 reports: -225",
    "missing_trigger": "cluster1.module2.sequencer1 timed out: it is still ARMED",
    "short_acquisition": "cluster1.module3.sequencer1 recorded 9 of 10 shots",
}


def assert_safe(backend):
    playing, rf_on, biases = qblox_faults.state(backend)
    assert not playing
    assert not rf_on
    assert biases == pytest.approx(backend.setup.device.parking)


@pytest.mark.parametrize("fault", qblox_faults.FAULTS)
def test_a_fault_ends_safely_and_the_next_run_works(setup, backend, fault):
    def run():
        with pytest.MonkeyPatch.context() as patch, connect(backend) as connection:
            qblox_faults.FAULTS[fault](backend, patch)
            play(connection, (excite(setup, 0), 10))

    with pytest.raises(RunError, match=MESSAGES[fault]):
        run()
    assert_safe(backend)
    with connect(backend) as connection:
        assert excited(play(connection, (excite(setup, 1), 10))[0]) == [0, 1]
        assert qblox_faults.state(backend)[1]
    assert_safe(backend)


def test_ctrl_c_between_two_starts_ends_safely(setup, backend, cluster, monkeypatch):
    def interrupt():
        assert qblox_faults.state(backend)[:2] == (True, True)
        raise KeyboardInterrupt

    monkeypatch.setattr(cluster.module2.sequencer0, "start_sequencer", interrupt)
    with pytest.raises(KeyboardInterrupt), connect(backend) as connection:
        play(connection, (excite(setup, 0), 10))
    assert_safe(backend)


def test_a_module_that_will_not_stop_does_not_keep_rf_on(setup, connection, cluster):
    def refuse():
        raise RuntimeError("Module is not connected.")

    play(connection, (excite(setup, 0), 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster.module1, "stop_sequencer", refuse)
        with pytest.raises(RunError, match=r"cluster1.module1: Module is not connected"):
            connection.backend.stop()
    assert_safe(connection.backend)


def test_a_cluster_that_is_gone_does_not_keep_another_from_parking(tmp_path, monkeypatch):
    second = "instruments:\n  cluster2: {type: qblox_instruments.Cluster}\n"
    setup = edited(tmp_path, ("instruments:\n", second), ("q1: cluster1", "q1: cluster2"))
    backend, parking = create_backend(setup), setup.device.parking

    def lose_the_first():
        with connect(backend) as connection:
            play(connection, (replace(excite(setup, 0), idle=parking + 0.025), 1))
            monkeypatch.setattr(backend.clusters.drivers["cluster1"], "submodules", {})

    with pytest.raises(RunError, match=r"cluster1\.module1"):
        lose_the_first()
    assert qblox_faults.state(backend)[2] - parking == pytest.approx([0, 0.025, 0.025])


def test_after_a_reset_the_biases_are_ramped_back(setup, connection, monkeypatch):
    backend, levels = connection.backend, [0.0]
    play(connection, (excite(setup, 0), 10))
    qblox_faults.reset(backend)
    set_biases = backend.set_biases
    monkeypatch.setattr(backend, "set_biases", lambda v: (levels.append(v[0]), set_biases(v)))
    assert excited(play(connection, (excite(setup, 1), 10))[0]) == [0, 1]
    assert 0 < np.diff(levels).max() <= setup.safety.ramp_step


def test_a_bias_that_moves_during_a_batch_spoils_it(setup, connection, cluster, monkeypatch):
    start = cluster.module3.sequencer0.start_sequencer
    monkeypatch.setattr(
        cluster.module3.sequencer0,
        "start_sequencer",
        lambda: (cluster.module1.out2_offset(0.02), start()),
    )
    with pytest.raises(RunError, match=r"module1.out2 is at 20 mV, not at its bias of 0 V"):
        play(connection, (excite(setup, 0), 1))


def test_opening_leaves_biases_alone_and_the_ramp_starts_from_them(setup, backend, cluster):
    cluster.module1.out2_offset(-0.2)
    cluster.module1.out3_offset(0.7)
    with connect(backend):
        assert backend.biases().tolist() == [0, 0, -0.2]
    with connect(backend) as connection:
        play(connection, (excite(setup, 0), 1))
    assert cluster.module1.out3_offset() == 0.7


def test_a_bias_held_by_a_sequencer_is_not_dropped(backend, cluster):
    cluster.module1.sequencer5.offset_awg_path1(0.1)
    with connect(backend):
        pass
    cluster.module1.sequencer5.connect_out2("Q")
    with pytest.raises(RunError, match="sequencer5 holds 250 mV on out2"), connect(backend):
        pass


def test_a_cluster_in_trouble_spoils_its_batch_and_is_not_used(backend, cluster, monkeypatch):
    healthy = cluster.get_system_status()
    status = healthy._replace(status=type(healthy.status).CRIT_ERROR)
    with connect(backend) as connection:
        monkeypatch.setattr(cluster, "get_system_status", lambda: status)
        with pytest.raises(RunError, match="cluster1 is not ready"):
            play(connection, (excite(backend.setup, 0), 1))
    with pytest.raises(RunError, match=r"cluster1 is not ready.*CRIT_ERROR"), connect(backend):
        pass


def test_an_assembler_that_cannot_run_is_noted(monkeypatch):
    monkeypatch.setattr(assembler, "EXECUTABLE", "q1asm_absent")
    with pytest.warns(SesWarning, match="only the simulator checks the programs"):
        assembler.assemble.__wrapped__("stop")


def test_settings_left_by_others_do_not_reach_the_chip(setup, connection, cluster):
    cluster.module1.sequencer4.sync_en(True)
    cluster.module1.sequencer0.mod_en_awg(True)
    cluster.module2.sequencer0.connect_out1("IQ")
    cluster.module2.sequencer1.offset_awg_path0(0.3)
    cluster.module2.out0_lo_freq(4e9)
    cluster.module2.marker0_inv_en(True)
    cluster.module1.out0_net_zero_pulse_en(True)
    assert excited(play(connection, (excite(setup, 0), 50))[0]) == [1, 0]


def test_writes_that_match_the_drivers_cache_still_arrive(setup, connection, cluster):
    play(connection, (excite(setup, 0), 1))
    cluster.module2.out0_lo_en.held = False
    assert excited(play(connection, (excite(setup, 0), 20))[0]) == [1, 0]
    connection.backend.stop()
    cluster.module3.out0_in0_lo_en.held = True
    connection.backend.stop()
    assert_safe(connection.backend)


def test_two_clusters_on_their_own_clocks_are_refused(tmp_path):
    own = "parameters: {reference_source: {initial_value: internal}}"
    second = f"instruments:\n  cluster2: {{type: qblox_instruments.Cluster, {own}}}\n"
    edits = ("instruments:\n", second), ("    # init", f"    {own}\n    # init")
    setup = edited(tmp_path, *edits, ("q1: cluster1", "q1: cluster2"))
    with pytest.raises(RunError, match="run on their own clock"), connect(create_backend(setup)):
        pass


def test_a_check_counts_on_the_reference_that_a_run_would_set(tmp_path, monkeypatch):
    usual, internal = settings._power_up_value, {"reference_source": "internal"}
    monkeypatch.setattr(settings, "_power_up_value", lambda name: internal.get(name, usual(name)))
    shared = "parameters: {reference_source: {initial_value: external}}"
    second = f"instruments:\n  cluster2: {{type: qblox_instruments.Cluster, {shared}}}\n"
    setup = edited(tmp_path, ("instruments:\n", second), ("q1: cluster1", "q1: cluster2"))
    assert len(check_setup(setup)) == 2
    assert not any(park(setup, zero=True).values())


def test_bins_do_not_accumulate_across_batches(setup, connection, cluster, monkeypatch):
    play(connection, (excite(setup, 0), 10))
    readout = cluster.module3.sequencer0
    monkeypatch.setattr(readout, "_set_acquisitions", lambda acquisitions: None)
    assert excited(play(connection, (excite(setup, 1), 10))[0]) == [0, 1]
    monkeypatch.setattr(readout, "delete_acquisition_data", lambda all: None)
    with pytest.raises(RunError, match="recorded 0 of 10 shots exactly once"):
        play(connection, (excite(setup, 0), 10))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stop", "halt", "sequencer0: .*The assembler rejects the program"),
        ("wait 65000", "wait 3", r"value: 3 out of range \(4,65535\)"),
        ("wait_sync 4", "wait_sync 4" + "\nnop" * 99, "sequencer0 reports .*UNDERFLOW"),
        ("play 0,", "play 9,", "module2.sequencer0 reports AWG_WAVE_PLAYBACK_INDEX_INVALID"),
        ("move 0,R1", "move 1,R1", "module3.sequencer0 reports ACQ_BIN_INDEX_INVALID"),
        ("acquire 0,R1,", "acquire 0,R1,1", "module3.sequencer0 does not repeat its shots in step"),
    ],
)
def test_a_faulty_program_is_caught(setup, connection, monkeypatch, old, new, message):
    def spoilt(tracks, delay, generate=q1asm.sequence):
        sequence = generate(tracks, delay)
        return sequence | {"program": sequence["program"].replace(old, new)}

    monkeypatch.setattr(q1asm, "sequence", spoilt)
    with pytest.raises(RunError, match=message):
        play(connection, (excite(setup, 0), 10))
