"""What is settled or refused before any instrument is touched."""

import socket
import sys
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from labs import make_lab
from labs import play as play_on_fresh_cluster
from qblox.rig import (
    NO_ADDRESS,
    OFFLINE,
    edited,
    excite,
    lab_setup,
    noise,
    with_readout,
    with_swings,
)
from ses_control.backend import connect, create_backend, plan_batches
from ses_control.core.errors import InputError
from ses_control.values.playback import Tone

LAB = OFFLINE, "  # "


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail("The network was used.")

    monkeypatch.setattr(socket.socket, "__init__", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


def test_an_offline_run_opens_no_socket_and_leaves_no_file(setup, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert play_on_fresh_cluster(setup, [excite(setup, 0)], 7)[0].shape == (7, 2)
    assert not list(tmp_path.iterdir())


def test_a_lab_setup_is_planned_without_the_vendors_packages(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "qblox_instruments", None)
    backend = create_backend(setup := lab_setup(tmp_path))
    assert not backend.offline
    assert len(list(plan_batches(backend, [(excite(setup, 0), 100)] * 100))) == 1
    assert backend.dac_steps() == pytest.approx(5 / 2**16)
    with pytest.raises(InputError, match="with the extra `qblox`"), connect(backend):
        pass


def test_an_offline_setup_names_its_extra(setup, monkeypatch):
    monkeypatch.setitem(sys.modules, "q1simulator", None)
    with pytest.raises(InputError, match="the extra `qblox-sim`"), connect(create_backend(setup)):
        pass


@pytest.mark.parametrize(("qubits", "clusters"), [(9, 1), (10, 2)])
def test_one_cluster_holds_nine_qubits(tmp_path, qubits, clusters):
    backend = create_backend(make_lab(tmp_path, qubits, backend="qblox"))
    assert len(backend.clusters.names) == clusters
    if qubits == 9:
        kinds = Counter(module.kind for module in backend.clusters.modules)
        assert kinds == {"QCM": 12, "QCM-RF": 5, "QRM-RF": 2}


@pytest.mark.parametrize("qubits", [2, 5, 6])
def test_no_readout_tone_meets_leakage_or_a_mirror_image(tmp_path, qubits):
    setup = make_lab(tmp_path, qubits, backend="qblox")
    oscillator = create_backend(setup).layout.oscillators[setup.wiring["r1"]]
    tones = [qubit.readout_frequency - oscillator for qubit in setup.device.qubits.values()]
    assert 15e6 <= min(map(abs, tones)) <= max(map(abs, tones)) < 250e6
    assert min(abs(a + b) for a, b in combinations_with_replacement(tones, 2)) >= 15e6


def address(text):
    return NO_ADDRESS, text


def option(text):
    return "options:", f"options:\n  {text}"


def wire(port):
    return "c1_2: cluster1.module1.out2", f"c1_2: {port}"


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([LAB], "cluster1 needs its IP address"),
        ([LAB, address("init: {identifier: cluster-mm}")], "never searched for by name"),
        ([LAB, address("init: {identifier: 'pnp://127.0.0.1'}")], "never searched for by name"),
        ([LAB, address("address: 127.0.0.1")], r"Write init: \{identifier: 127.0.0.1\}"),
        ([address("init: {identifier: 127.0.0.1}")], "offline, but cluster1 has an address"),
        ([wire("other.module1.out0")], "other is not declared"),
        ([LAB, address("init: {identifier: 127.0.0.1}"), wire("b.module1.out0")], "b is not decl"),
        ([wire("cluster1.ch3")], "cluster1.ch3 is no port"),
        ([wire("cluster1.module21.out0")], "a Cluster has module1 to module20"),
        ([wire("cluster1.module1.out4")], "a QCM has out0, out1, out2, out3"),
        (
            [wire("cluster1.module2.out3")],
            "d1 needs a QCM-RF, but c1_2 makes cluster1.module2 a QCM",
        ),
        ([("sample_rate: 1 GHz", "sample_rate: 2.5 GHz")], "runs at 1 GHz, not 2.5 GHz"),
        ([("flight: 200 ns", "flight: 150 ns")], "150 ns is off the Cluster's clock"),
        ([option("oscillators: {cluster1.module1.out0: 5 GHz}")], "No drive or readout line is on"),
        ([option("oscillators: {cluster1.module2.out0: 1 GHz}")], "2 GHz"),
        ([("y: 6.8 GHz", "y: 100 MHz"), ("y: 6.85 GHz", "y: 150 MHz")], "outside 2 to 18 GHz"),
    ],
)
def test_a_bad_setup_is_refused_with_its_line(tmp_path, edits, message):
    with (
        pytest.raises(InputError, match=rf"setup.yaml, line \d+: .*{message}"),
        connect(create_backend(edited(tmp_path, *edits))),
    ):
        pass


def test_a_feedline_takes_six_qubits(tmp_path):
    setup = edited(tmp_path, ("r7: cluster1.module13", "r7: cluster1.module12"), qubits=7)
    with pytest.raises(InputError, match="reads 6 qubits at most, and r7 is its 7th"):
        create_backend(setup)


def drive(playback, *tones):
    return replace(playback, drive={1: tuple(Tone(*tone) for tone in tones)})


def swung(playback, idle, swing):
    biased = replace(playback, idle=np.array([0, idle, 0.0]))
    return with_swings(biased, (0, np.array([[0], [swing], [0]])))


PULSE = np.full(8, 0.1 + 0j)
BAD_PLAYBACKS = {
    "q2 needs a level or swing of 2.6 V": lambda p: swung(p, 2, 0.6),
    "q2 needs a level or swing of 3 V": lambda p: swung(p, -2, 3),
    "q2 needs a level or swing of 2.5 V": lambda p: replace(p, idle=np.array([0, 2.5, 0])),
    "q2 needs a level or swing of nan V": lambda p: swung(p, 0, np.nan),
    "d2 needs 1.2 V, but cluster1.module2.out1": lambda p: drive(p, (0, 5.5e9, 12j * PULSE)),
    "d2 needs nan V": lambda p: drive(p, (0, 5.5e9, np.nan * PULSE)),
    "d2 needs 5.05 GHz, more than 500 MHz from": lambda p: drive(p, (0, 5.05e9, PULSE)),
    "d2 differ in frequency": lambda p: drive(p, (0, 5.5e9, PULSE), (99, 5.6e9, PULSE)),
    "r2, with the tones before it, needs 1.2 V": lambda p: with_readout(p, amplitudes=(0.6, 0.6)),
    "r1 needs 8 GHz": lambda p: with_readout(p, frequencies=(8e9, 6.85e9)),
    "202 ns ends under 4 ns from the time_of_flight": lambda p: with_readout(p, length=202),
    "a QRM integrates 4 to 16,777,212 ns": lambda p: with_readout(p, length=3),
    "plays at 1 GHz, not 2 GHz": lambda p: replace(p, sample_rate=2e9),
}


@pytest.mark.parametrize("message", BAD_PLAYBACKS)
def test_what_the_cluster_cannot_play_is_refused(setup, message):
    with pytest.raises(InputError, match=message):
        create_backend(setup).demand(BAD_PLAYBACKS[message](excite(setup, 0)), 1)


def test_a_shot_beyond_the_waveform_memory_is_refused(setup):
    playback = with_swings(excite(setup, 0), (0, noise(16_385)))
    message = "needs 16,385 samples on cluster1.module1.sequencer0, which holds 16,384"
    with pytest.raises(InputError, match=message):
        list(plan_batches(create_backend(setup), [(playback, 1)]))


def test_a_moved_oscillator_reaches_other_frequencies(tmp_path):
    setup = edited(tmp_path, option("oscillators: {cluster1.module2.out1: 5.2 GHz}"))
    demand = create_backend(setup).demand(drive(excite(setup, 0), (0, 5.05e9, PULSE)), 1)
    assert demand["cluster1.module2.sequencer1", "samples"] >= len(PULSE)
