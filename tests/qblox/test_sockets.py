"""The vendor's driver on its real sockets, which lead over loopback to its dummy."""

import os
import signal
import socket
import sys
import time

import numpy as np
import pytest
from qcodes.instrument import Instrument
from qcodes.station import Station

from qblox.loopback import Loopback, closed, late, reset
from qblox.rig import lab_setup
from qblox.vendors import HAS_MODULE_LINES, qi
from ses_control.backend import connect, create_backend
from ses_control.backend.connection import UnknownBiasError
from ses_control.core.errors import RunError
from ses_instruments.qblox import q1asm, running, sockets

BIASES = [0.25, -0.125, 0.5]
SECOND_BIAS = r"OFFSet:DAC1\?"
per_module = pytest.mark.skipif(not HAS_MODULE_LINES, reason="Modules get their own lines in 1.3.")


@pytest.fixture(scope="module")
def shared_far_end():
    far_end, resolve = Loopback(), qi.native.cluster.resolve

    def on_loopback(*arguments):
        found = resolve(*arguments)
        return found._replace(scpi_port=far_end.port(found.slot_index or 0))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(qi.native.cluster, "resolve", on_loopback)
        yield far_end
    far_end.close()


@pytest.fixture
def far_end(shared_far_end, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield shared_far_end
    shared_far_end.silent.clear()
    unused, shared_far_end.faults = shared_far_end.faults, {}
    assert not unused


@pytest.fixture(scope="module")
def live(shared_far_end):
    cluster = qi.Cluster("cluster1", "127.0.0.1")
    cluster.remove_instance(cluster)
    return cluster


@pytest.fixture
def lab(tmp_path):
    return lab_setup(tmp_path, ("timeout: 50 ms", "timeout: 0.3 s"))


@pytest.fixture
def backend(lab, far_end, live):
    backend = create_backend(lab, Station(live, default=False, update_snapshot=False))
    backend.open()
    backend.set_biases(np.array(BIASES))
    yield backend
    backend.close()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (late, r"timed out after 300 ms.* safety\.timeout"),
        (closed, "it closed the connection"),
        (reset, ".*(reset|closed|Broken|lost)"),
    ],
)
def test_after_a_broken_reply_the_biases_are_read_rightly(backend, live, far_end, fault, message):
    far_end.faults[SECOND_BIAS] = fault
    with pytest.raises(RunError, match=rf"cluster1\.module1: {message}"):
        backend.biases()
    assert backend.biases().tolist() == BIASES
    assert live._transport.timeout == 60


def test_a_snapshot_is_timed_and_kept_in_step_too(backend, live, far_end):
    far_end.faults[r"MODS\?"] = late
    with pytest.raises(RunError, match="cluster1: timed out after 300 ms"):
        live.snapshot(update=False)
    assert backend.biases().tolist() == BIASES


def test_ctrl_c_during_a_reply_stays_ctrl_c_and_leaves_nothing_behind(backend, far_end):
    def interrupt(client, reply):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.05)
        client.sendall(reply)

    far_end.faults[SECOND_BIAS] = interrupt
    with pytest.raises(KeyboardInterrupt):
        backend.biases()
    assert backend.biases().tolist() == BIASES


def test_ctrl_c_stays_ctrl_c_when_the_driver_trips_over_the_reply(backend):
    def interrupted_upload():
        with backend.clusters.cluster("cluster1"):
            try:
                raise KeyboardInterrupt
            finally:  # as the driver does, which asks for the error queue or the assembler's log
                raise ValueError("invalid literal for int()")

    with pytest.raises(KeyboardInterrupt):
        interrupted_upload()


@pytest.mark.parametrize(("hangs_up", "message"), [(True, "closed"), (False, "timed out after")])
def test_bins_that_break_off_end_the_wait(backend, far_end, hangs_up, message):
    def break_off(client, reply):
        client.sendall(b"#14\0")
        if hangs_up:
            closed(client, b"")

    far_end.faults[r"ACQ.*\?"] = break_off
    with pytest.raises(RunError, match=f"cluster1.module3.sequencer0: .*{message}"):
        running.fetch(backend.clusters, backend.layout.readout, 1)
    assert backend.biases().tolist() == BIASES


def test_a_rejected_upload_is_read_from_its_modules_queue(backend, far_end):
    far_end.faults["PROGram"] = lambda *_: far_end.parts[2]._system_error.append("No memory.")
    sequence = q1asm.sequence([(q1asm.Track([q1asm.Cue(0)], 100), 1)])
    running.upload(backend.clusters, backend.layout.drive[0], sequence)
    with pytest.raises(RunError, match="reports: 0,No memory"):
        backend.clusters.raise_errors()


def test_the_labs_driver_is_left_in_step_and_found_again(backend, live, far_end):
    far_end.faults[SECOND_BIAS] = late
    with pytest.raises(RunError):
        backend.biases()
    backend.close()
    assert live.module1.out2_offset() == BIASES[2]
    far_end.hang_up()
    backend.open()
    assert backend.biases().tolist() == BIASES
    assert backend.addresses_to_lock()["cluster1"] == f"127.0.0.1:{far_end.port()}"


@per_module
def test_a_silent_module_does_not_keep_the_others_rf_on(backend, live, far_end):
    live.module3.out0_in0_lo_en(True)
    far_end.silent.add(1)
    with pytest.raises(RunError, match=r"cluster1\.module1: timed out"):
        backend.stop()
    assert not live.module3.out0_in0_lo_en()
    with pytest.raises(UnknownBiasError):
        backend.biases()


def test_a_driver_that_is_built_otherwise_is_refused_on_opening(backend, live, monkeypatch):
    name = "_slot_connections" if HAS_MODULE_LINES else "_scpi_transaction_connection_map"
    monkeypatch.delattr(live._scpi if HAS_MODULE_LINES else live, name)
    with pytest.raises(RunError, match=f"has no Cluster.{name}.* Install one of the releases"):
        backend.open()


def test_a_declared_cluster_that_stays_away_is_not_safe_and_frees_its_name(tmp_path, far_end):
    """It comes last, since it hangs up on the live driver that the others share."""

    def lose_it():
        with connect(create_backend(lab_setup(tmp_path, ("50 ms", "0.3 s")))) as connection:
            connection.hold(np.array(BIASES))
            monkeypatch.setattr(far_end, "_serve", lambda slot, client: client.close())
            far_end.hang_up()

    with pytest.MonkeyPatch.context() as monkeypatch, pytest.raises(RunError) as caught:
        lose_it()
    assert "NOT reached" in caught.value.__notes__[0]
    assert not Instrument.exist("cluster1")


def test_a_ctrl_c_at_any_call_in_reading_a_reply_gets_through():
    def read(strike_at):
        calls = []

        def strike(_frame, event, _argument):
            calls.append(event)
            if len(calls) == strike_at:
                raise KeyboardInterrupt

        near, far = socket.socketpair()
        with far, sockets._Socket(near) as guarded:
            far.sendall(b"0.25\r\n")
            sys.setprofile(strike)
            try:
                line = guarded.makefile("rb").readline()  # as drivers before 1.3 do
            finally:
                sys.setprofile(None)
        return line, len(calls)

    line, count = read(None)
    assert line == b"0.25\r\n"
    for call in range(1, count):
        with pytest.raises(KeyboardInterrupt):
            read(call)
