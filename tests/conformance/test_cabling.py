"""Gains and bias tees change the volts at the instruments, and nothing at the chip."""

import numpy as np
import pytest

import ses_control
from conformance import rig
from ses_control.backend import connect, create_backend

CABLING = """\
cabling:
  q1: {gain: -2 V/V}
  q2: {gain: -20 dB, bias: {parameter: dc1.voltage, gain: 0.25 V/V}}
  d2: {gain: 2 V/V}
  r1: {gain: 0.5 V/V, return_gain: 12 dB}
instruments:
  dc1: {type: qcodes.instrument_drivers.yokogawa.YokogawaGS200}
"""


def test_the_ports_put_out_the_chips_volts_over_the_gains(name, faults, tmp_path, monkeypatch):
    setup = rig.make_lab(tmp_path, name, 2, "instruments:\n", CABLING)
    plain = rig.make_lab(tmp_path / "plain", name, 2)
    playback = rig.excite(setup, 1)
    with connect(create_backend(plain)) as connection:
        (wanted,) = rig.play(connection, [playback], 200)
    with connect(backend := create_backend(setup)) as connection:
        seen = rig.watch(backend.inner, monkeypatch)
        (iq,) = rig.play(connection, [playback], 200)
        assert backend.station.dc1.voltage() == pytest.approx(4 * playback.idle[1], abs=1e-4)
    assert rig.excited(iq, setup) == [1]
    assert np.abs(iq.mean(axis=0)) == pytest.approx(np.abs(wanted.mean(axis=0)), rel=0.05)

    volts = rig.flux_volts(seen[0], setup, 5000)
    assert volts[:, 0] == pytest.approx([-playback.idle[0] / 2, 0, playback.idle[2]], abs=2e-4)
    swings = np.ptp(volts, axis=1)
    assert swings == pytest.approx([0.01, 0.2, 0], abs=3e-4)
    tone = rig.heard(seen[0], setup.wiring["d2"], setup.device.parking_frequency, 5000)
    assert np.abs(tone).max() == pytest.approx(np.abs(playback.drive_volts(1)).max() / 2, rel=0.01)


def test_park_ramps_there_or_to_zero_with_rf_off(backend, faults, monkeypatch):
    """The open backend stands for a notebook, which has left RF on."""
    setup = rig.make_lab(backend.setup.path.parent / "second", backend.setup.backend, 2)
    with connect(backend) as notebook:
        rig.play(notebook, [rig.excite(setup, 0, setup.device.parking + 0.02)])
        states, move = [], type(backend).set_biases

        def move_and_look(self, volts):
            move(self, volts)
            states.append(faults.state(backend))

        monkeypatch.setattr(type(backend), "set_biases", move_and_look)
        parked = ses_control.park(setup, station=backend.station)
        rig.assert_safe(faults.state(backend), backend)
        assert list(parked.values()) == setup.device.parking.tolist()
        assert not any(ses_control.park(setup, zero=True, station=backend.station).values())
        assert faults.state(backend)[2] == pytest.approx([0, 0, 0], abs=1e-6)
    _, rf_on, levels = zip(*states, strict=True)
    assert not any(rf_on)
    assert np.abs(np.diff(levels, axis=0)).max() <= setup.safety.ramp_step
