"""Real units, whose offsets may or may not outlast a stop."""

import numpy as np
import pytest

from conformance import rig
from ses_control.backend import connect
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_instruments.tektronix.emulator import Readings
from tektronix.rack import MOCK, after_each_message, option, real_rack

DEAF = (MOCK, "tektronix.rack.Deaf")
GATES = "{gates: [q1, q2, c1_2]}"


def watch_q1(bench, monkeypatch):
    awg, levels = bench.awgs["awg2"], [0.0]
    after_each_message(awg, monkeypatch, lambda _: levels.append(awg.bias(1)))
    return levels


def play(backend, idle=None):
    with connect(backend) as connection:
        connection.parking = connection.parking if idle is None else idle
        rig.play(connection, [rig.excite(backend.setup, 0, idle)])


def test_an_unchecked_unit_gets_no_bias_but_plays_on_those_of_a_dc_source(lab, monkeypatch):
    tees = ", ".join(f"{line}: {{bias: {{parameter: dc.{line}}}}}" for line in ("q1", "q2", "c1_2"))
    source = "type: qcodes.instrument_drivers.mock_instruments.DummyInstrument"
    declared = f"\ncabling: {{{tees}}}\ninstruments:\n  dc: {{{source}, init: {GATES}}}\n"
    with real_rack(lab) as (bench, edits):
        levels, seen = watch_q1(bench, monkeypatch), []
        backend = lab(*edits, *DEAF, *option("offset_check: [awg1, B020101]"))
        with (
            pytest.warns(SesWarning, match="may hold no bias"),
            pytest.raises(InputError, match=r"awg2 \(serial awg2\).*offset_check: in progress"),
        ):
            play(backend)
        backend = lab(*edits, *DEAF, "\ninstruments:\n", declared)
        fetch = backend.inner.digitizer.fetch
        backend.inner.digitizer.fetch = lambda _: seen.extend(bench.shots(8, [])) or fetch(0)
        play(backend)
    assert not any(levels)
    assert seen[0][0].traces["awg2.ch1"].volts(32)[-1] == pytest.approx(0.02, abs=3e-5)


@pytest.mark.parametrize("holds", [True, False])
def test_the_check_shows_on_an_oscilloscope_whether_offsets_hold(lab, monkeypatch, holds):
    with real_rack(lab, Readings(offset_holds=holds)) as (bench, edits):
        backend = lab(*edits, *DEAF, *option("offset_check: in progress"))
        levels = watch_q1(bench, monkeypatch)
        with pytest.warns(SesWarning, match=r"oscilloscope.*offset_check: \['awg2'\]"):
            play(backend)
    parking = backend.setup.device.parking[0]
    assert (np.abs(np.diff(levels)).max() <= backend.setup.safety.ramp_step) == holds
    assert (max(levels), levels[-1]) == (parking, parking * holds)


def test_a_bias_that_was_left_on_an_unchecked_unit_can_only_be_ramped_away(lab):
    with real_rack(lab, Readings(offset_holds=True)) as (bench, edits):
        awg = bench.awgs["awg2"]
        play(lab(*edits, *DEAF, *option("offset_check: [awg2]")))
        backend = lab(*edits, *DEAF)
        awg.execute("AWGC:RUN")
        with pytest.raises(RunError, match="awg2 is playing with biases"), connect(backend):
            pass
        awg.execute("AWGC:STOP")
        with pytest.warns(SesWarning, match="may hold no bias"):
            play(backend, np.zeros(3))
        assert awg.bias(1) == 0
