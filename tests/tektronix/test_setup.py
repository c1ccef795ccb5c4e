"""What is refused, or worked out, without any connection."""

import socket
from dataclasses import replace

import numpy as np
import pytest
from qcodes.instrument import Instrument
from qcodes.station import Station

import labs
from conformance import rig
from ses_control.backend import Resource, create_backend, plan_batches
from ses_control.core.errors import InputError


@pytest.fixture(autouse=True)
def no_sockets(monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *_, **__: pytest.fail("A socket was opened."))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sample_rate: 1 GHz", "sample_rate: 5 GHz", "line 4: sample_rate is 5 GHz.* 2.5 GHz"),
        ("amplitude: 1.5 V", "amplitude: 2 V", "amplitude.*1.5 V"),
        ("q1: awg2.ch1", "q1: awg2.ch9", "awg2 has ch1 to ch8"),
        ("q1: awg2.ch1", "q1: awg2/1", "awg2/1 is no AWG channel"),
        ("q1: awg2.ch1", "q1: awg2.ch02", "q2 and q1 are both on awg2.ch2"),
        ("q1: awg2.ch1", "q1: awg1.ch3", "sources.drive1.i and q1 are both on awg1.ch3"),
        ("q1: awg2.ch1", "q1: awg1.ch1", "q1 and start_marker are both on"),
        ("q1: awg2.ch1", "q1: awg7.ch1", "awg7 is wired but not declared"),
        ("d1: drive1", "d1: awg2.ch8", "d1 is wired to awg2.ch8, which is no source"),
        ("digitizer_marker: awg1.ch2", "digitizer_marker: awg2.ch8", "both markers on one unit"),
        ("TektronixAWG5208", "TektronixAWG5014", "is no TektronixAWG5208"),
        ("triggered.TriggeredMockDigitizer", "absent.Card", "absent.Card cannot be imported"),
        ("triggered.TriggeredMockDigitizer", "digitizer.MockDigitizer", "is no Digitizer"),
        ("chip: chip.yaml", "", "awg1 has no address"),
        ("# offset_check: in progress", "offset_check: true", "Give the serial numbers"),
        ("trigger_level:", "triger_level:", "trigger_level"),
    ],
)
def test_a_bad_setup_is_refused_with_its_line(lab, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        lab(old, new)
    assert "setup.yaml, line" in str(caught.value)


def test_a_real_lab_cannot_use_the_mock_digitizer(lab):
    addresses = ["# address: TCPIP::HOST", "address: TCPIP::192.0.2.1"] * 5
    with pytest.raises(InputError, match="hears only a simulated chip"):
        lab("chip: chip.yaml", "", *addresses)


def test_a_stations_instrument_of_another_kind_is_refused(lab):
    impostor = Instrument("awg1")
    try:
        station = Station(default=False)
        station.add_component(impostor, update_snapshot=False)
        with pytest.raises(InputError, match="Station's awg1 is no TektronixAWG5208"):
            lab(station=station)
    finally:
        impostor.close()


def test_what_the_hardware_cannot_play_is_refused(lab):
    backend = lab("amplitude: 1.5 V", "amplitude: 0.75 V")
    setup = backend.setup
    plain = rig.shot(setup)
    bad = {
        "q1 swings 380 mV .* awg2.ch1 reaches ±375 mV": rig.shot(
            setup, [(0, np.full((3, 2), -0.38))]
        ),
        "q1 swings NaN": rig.shot(setup, [(0, np.full((3, 2), np.nan))]),
        "q2 idles at 2.5 V": replace(plain, idle=np.array([0, 2.5, 0])),
        "d1 needs 5.95 GHz, but drive1 reaches ±480 MHz about 5.42 GHz": rig.shot(
            setup, drive={0: [rig.pulse(setup, 0, detuning=450e6)]}
        ),
        # 0.6 V would fit, but held samples leave 72% of it.
        "d1 needs 82.* mV of drive1, which puts out 750 mV at 10 dBm": rig.shot(
            setup, drive={0: [rig.pulse(setup, 0, turn=6, detuning=350e6)]}
        ),
        "r2 needs 40.* mV of readout1": replace(
            plain, readout=replace(plain.readout, amplitudes=(0.2, 0.2))
        ),
        "mock_digitizer integrates": replace(plain, readout=replace(plain.readout, length=2**18)),
        "made for 2 GHz": replace(plain, sample_rate=2e9),
    }
    for message, playback in bad.items():
        with pytest.raises(InputError, match=f"(?i){message}"):
            backend.demand(playback, 1)


def test_waits_take_no_waveform_memory(lab):
    backend = lab()
    spike = np.full((3, 4), 0.1)
    playback = rig.shot(backend.setup, [(0, spike), (1_000_000, spike)])
    assert backend.demand(playback, 10_000)[Resource("awg2", "samples")] < 5 * 2400


def test_batches_follow_the_limits_in_the_setup(lab):
    backend = lab("trigger_level:", "limits: {steps: 15}\n  trigger_level:")
    batches = plan_batches(backend, [(rig.shot(backend.setup), 5)] * 7)
    assert [len(batch.parts) for batch in batches] == [3, 3, 1]


def test_a_dac_step_is_a_sixteen_bit_share_of_the_peak(lab):
    assert lab().dac_steps() == pytest.approx([0.75 / 32767] * 3)


def test_the_example_lab_grows_to_a_second_feedline(tmp_path):
    setup = labs.make_lab(tmp_path, 13, backend="tektronix")
    assert setup.wiring["r13"] == "readout2"
    assert len(list(plan_batches(create_backend(setup), [(rig.excite(setup, 12), 100)]))) == 1
