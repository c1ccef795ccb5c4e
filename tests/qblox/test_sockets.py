"""A lab's own Cluster on the driver's real sockets, which lead over loopback to its dummy."""

import socket
import threading
from contextlib import suppress

import pytest
from qcodes.station import Station

from qblox.rig import lab_setup
from ses_control.backend import create_backend
from ses_control.core.errors import RunError
from ses_instruments.qblox import running, vendor

vendor.import_driver()
import qblox_instruments as qi  # noqa: E402
from qblox_instruments.ieee488_2 import IpTransport  # noqa: E402
from qblox_instruments.native import cluster as native  # noqa: E402

BIASES = [0.25, -0.125, 0.5]


class Relay:
    """Passes lines of text to the dummy. `instead(client)` takes the place of the next reply."""

    def __init__(self, dummy):
        self.dummy, self.instead = dummy, None
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = self.listener.getsockname()
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while client := self.listener.accept()[0]:
                threading.Thread(target=self.serve, args=[client], daemon=True).start()

    def serve(self, client):
        with suppress(OSError), client, client.makefile() as lines:
            for line in lines:
                if "?" in line and (instead := self.instead):
                    self.instead = None
                    instead(client)
                    continue
                self.dummy.write(line.strip())
                if "?" in line:
                    client.sendall(f"{self.dummy.readline()}\n".encode())


@pytest.fixture(scope="module")
def dummy():
    kinds = qi.ClusterType
    slots = {1: kinds.CLUSTER_QCM, 2: kinds.CLUSTER_QCM_RF, 3: kinds.CLUSTER_QRM_RF}
    cluster = qi.Cluster("cluster1", dummy_cfg=slots)
    cluster.remove_instance(cluster)
    for output, volts in enumerate(BIASES):
        cluster.module1.parameters[f"out{output}_offset"](volts)
    return cluster


@pytest.fixture
def backend(tmp_path, dummy):
    setup = lab_setup(tmp_path, ("timeout: 50 ms", "timeout: 0.3 s"))
    backend = create_backend(setup, Station(dummy, default=False, update_snapshot=False))
    backend.open()
    yield backend
    backend.close()


@pytest.fixture
def relay(backend, dummy, monkeypatch):
    relay = Relay(dummy._transport)
    transport = IpTransport(*relay.address)
    for owner in (dummy, dummy._scpi):
        monkeypatch.setattr(owner, "_transport", transport)
    monkeypatch.setattr(dummy, "_dummy_config_present", False)
    monkeypatch.setattr(dummy, "_debug", native.DebugLevel.MINIMAL_CHECK)
    monkeypatch.setattr(dummy, "_scpi_transaction_connection_map", {})
    monkeypatch.setattr(native, "IpTransport", lambda *_: IpTransport(*relay.address))
    with relay.listener:
        yield relay
    transport.close()


def reply_with_the_next(client):
    client.recv(1, socket.MSG_PEEK)
    client.sendall(b"0\n")


def test_a_late_reply_times_out_and_is_not_taken_for_a_bias(backend, dummy, relay):
    relay.instead = reply_with_the_next
    with pytest.raises(RunError, match=r"cluster1: timed out after 300 ms.* safety\.timeout"):
        backend.clusters.raise_errors()
    assert backend.biases().tolist() == BIASES
    assert dummy._transport.timeout == 60


def test_ctrl_c_stays_ctrl_c_when_the_driver_trips_over_the_reply(backend, dummy, relay):
    def interrupted_upload():
        with backend.clusters.cluster("cluster1"):
            try:
                raise KeyboardInterrupt
            finally:  # as the driver does, which asks for the error queue or the assembler's log
                dummy._transport.write("SYSTem:ERRor:COUNt?")
                raise ValueError("invalid literal for int()")

    with pytest.raises(KeyboardInterrupt):
        interrupted_upload()
    assert backend.biases().tolist() == BIASES


@pytest.mark.parametrize(
    ("hangs_up", "message"), [(True, "it closed the connection"), (False, "timed out after 300")]
)
def test_bins_that_break_off_end_the_wait(backend, relay, hangs_up, message):
    def break_off(client):
        client.sendall(b"#14\0")
        if hangs_up:
            client.shutdown(socket.SHUT_RDWR)

    relay.instead = break_off
    with pytest.raises(RunError, match=f"cluster1.module3.sequencer0: {message}"):
        running.fetch(backend.clusters, backend.layout.readout, 1)
    assert backend.biases().tolist() == BIASES
