"""What the last user left on the instruments is put right, or refused with the remedy."""

import threading
from contextlib import closing

import numpy as np
import pytest
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

import tektronix_faults as faults
from conformance import rig
from ses_control.backend import connect
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_instruments.offline.scpi_server import Server
from ses_instruments.tektronix.emulator.source import Skew
from ses_instruments.tektronix.link import Link
from tektronix.rack import after_each_message, option, play_and_check

TRIMS = "{offset_i: 5 mV, offset_q: -2.5 mV, gain: 1.0351, phase: -2.5 deg}"
LEFT = {
    "awg1": [
        *("SOUR3:VOLT:OFFS 0.1", "CLOC:SRAT 1E8", "TRIG:SOUR INT", "TRIG:IMP 1000", "CLOC:JITT 1"),
        *("SOUR2:MARK1:DEL 3E-9", "OUTP1:SVAL:MARK1 OFF", "SOUR4:DMOD MIX", "SOUR7:DDR 1"),
    ],
    "awg2": [
        *("SOUR1:VOLT:OFFS 1.9", "SOUR2:SKEW 2E-9", "SOUR3:DAC:RES 12", "TRIG:SLOP NEG"),
        *("SOUR1:DMOD RZ", "SOUR2:DDR 1", "CLOC:PHAS:ADJ 7200", "CLOC:ECL:DIV 2"),
    ],
    "drive1": ["PULM:STAT ON", "OPM BBBY", "FREQ:OFFS 1E8", "POW:OFFS 6", "OUTP:AMOD FIX"],
    "readout1": ["IQ:CRES 3", "POW:ATT:DIG 10", "PHAS 90", "IQ:IMP:LEAK:I 5", "OUTP 1"],
}


def test_whatever_was_left_on_the_instruments_does_no_harm(lab, monkeypatch):
    backend = lab("sample_rate: 1 GHz", "sample_rate: 1.2 GHz")
    bench, levels, lit = backend.simulation.bench, [0.0], []
    awg, readout = bench.awgs["awg2"], bench.sources["readout1"]
    for name, commands in LEFT.items():
        bench.instruments[name].execute(";:".join(commands))
    awg.options = ["825", "8DC", "8SEQ"]
    bench.sources["drive2"].lacks = {"pulsed", "shift", "limit", "digital"}
    assert not any(each.errors for each in bench.instruments.values())

    def look(message):
        levels.append(awg.bias(1))
        if "OFFSet " in message or "MMEMory:DATA" in message:
            lit.append(readout.get("on"))

    after_each_message(awg, monkeypatch, look)
    with connect(backend) as connection:
        assert readout.get("on"), "opening changes no output"
        setup = backend.setup
        shot = rig.shot(setup, [(30, np.full((3, 8), 0.001))], {0: [rig.pulse(setup, 0)]})
        play_and_check(connection, monkeypatch, [shot])
    assert np.abs(np.diff(levels)).max() <= backend.setup.safety.ramp_step
    assert set(lit) == {0}, "RF is off through the ramp and the upload"
    assert bench.awgs["awg1"].execute("TRIG:SOUR?;:TRIG:IMP?;:OUTP1:SVAL:MARK1?") == "EXT;50.0;LOW"
    assert (readout.get("phase"), bench.sources["drive1"].get("attenuator")) == (0, "AUTO")


@pytest.mark.parametrize(
    ("left", "remedy"),
    [
        ("POW:LIM 3", "limited to 3 dBm. Lower options.sources.drive1.power"),
        ("POW:ALC ON", "level control is on"),
        ("ROSC:EXT:FREQ 100MHZ", "100MHZ.*options.sources.drive1.reference"),
        ("LOSC:SOUR EXT", "Set options.sources.drive1.lo"),
        ("IQ:IMP:STAT 1;IQ:IMP:LEAK:I 1;IQ:IMP:LEAK:Q -.5;IQ:IMP:IQR .3;IQ:IMP:QUAD -2.5", TRIMS),
    ],
)
def test_what_may_be_meant_is_refused_on_connecting(lab, left, remedy):
    backend = lab()
    source = backend.simulation.bench.sources["drive1"]
    source.options.append("SGS-K90")
    source.execute(left)
    with pytest.raises(RunError, match=f"drive1.*{remedy}"), connect(backend):
        pass


def test_the_setup_sets_reference_oscillator_and_mixers(lab, monkeypatch):
    keys = ("power: 4", "power: 4, reference: 1 GHz, lo: out")
    backend = lab(*keys, *option(f"mixers: {{d1: {TRIMS}, r2: auto}}"))
    drive, _, readout = backend.simulation.bench.sources.values()
    drive.flaw, readout.flaw = Skew(-1, 0.5, -0.3, 2.5), Skew(2, 1, 0.5, 3)
    loud = []
    after_each_message(
        readout, monkeypatch, lambda m: "CAL" in m and loud.append(readout.get("power"))
    )
    with connect(backend) as connection:
        play_and_check(connection, monkeypatch, [rig.excite(backend.setup, 0)])
        drive.execute("IQ:STAT 0")  # it goes on for a moment, but never with RF
        after_each_message(
            drive, monkeypatch, lambda m: "STAT 1" in m and loud.append(drive.get("on"))
        )
        play_and_check(connection, monkeypatch, [rig.excite(backend.setup, 0)])
        assert connection.snapshot()["instruments"]["drive1"]["metadata"]["SOURce:POWer:ALC"]
    assert loud == [-120, 0, 1]
    assert (readout.get("expected"), readout.get("rear_output")) == ("1000MHZ", "LO")
    readout.options.remove("SGS-K90")
    with pytest.warns(SesWarning, match="readout1 lacks option K90"), connect(backend):
        pass


def declared(parameters):
    return "  drive1:\n", f"  drive1:\n    parameters: {{{parameters}}}\n"


def test_a_sources_initial_values_stand_for_its_options(lab):
    values = {
        "I_offset": 1.5,
        "IQ_impairments": True,
        "ref_osc_external_freq": "100MHz",
        "LO_source": "INT",
    }
    backend = lab(*declared(", ".join(f"{k}: {{initial_value: {v}}}" for k, v in values.items())))
    with connect(backend) as connection:
        (iq,) = rig.play(connection, [rig.excite(backend.setup, 1)])
        found = {key: str(backend.station.drive1.parameters[key]()).upper() for key in values}
    assert rig.excited(iq, backend.setup) == [1]
    assert found == {key: str(value).upper() for key, value in values.items()}


def test_nothing_plays_once_a_reset_has_taken_a_sources_initial_values(lab):
    backend = lab(*declared("I_offset: {initial_value: 1.5}"))
    with connect(backend) as connection:
        rig.play(connection, [rig.excite(backend.setup, 1)])
        faults.reset(backend)
        with pytest.raises(RunError, match=r"drive1.* I_offset is no longer 1.5"):
            rig.play(connection, [rig.excite(backend.setup, 1)])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (option("mixers: {q1: auto}"), "q1 is no drive or readout line"),
        (option("mixers: {r1: auto, r2: {}}"), "r2 and r1 share the mixer of readout1"),
        (option("mixers: {d1: {gain: 1.2}}"), "drive1 takes 0.892 to 1.122 for gain"),
        (option("scope_marker: awg2.ch1"), "scope_marker and q1 are both on"),
        (("power: 4", "power: 4, reference: 5 MHz"), "readout1 locks only to"),
        (
            (*declared("I_offset: {initial_value: 1}"), *option("mixers: {d1: auto}")),
            "`mixers` under options sets drive1.I_offset too",
        ),
    ],
)
def test_keys_that_a_source_cannot_take_are_refused(lab, edit, message):
    with pytest.raises(InputError, match=f"setup.yaml, line.*{message}"):
        lab(*edit)


def test_a_spare_channel_is_cleared_if_that_moves_nothing_and_else_named(lab, monkeypatch):
    backend = lab()
    awg, shots = backend.simulation.bench.awgs["awg2"], [rig.excite(backend.setup, 0)]
    with connect(backend) as connection:
        rig.play(connection, shots)
    ours = awg.tracks[1]
    theirs = ours._replace(label="rabi,1", entries=ours.entries[1:], assets=frozenset())
    for track, left, problem in [
        (theirs, "OUTP8 1", "is on and would play 'rabi'"),
        (ours, "OUTP8 1;SOUR8:VOLT:OFFS 0.2", "holds a bias of 200 mV"),
    ]:
        awg.tracks[8] = track
        awg.execute(left)
        with pytest.raises(RunError, match=f"awg2.ch8 is not wired.*{problem}"), connect(backend):
            pass
    awg.tracks[8] = theirs
    awg.execute("OUTP8 0")
    with connect(backend) as connection:
        play_and_check(connection, monkeypatch, shots)
    rig.assert_safe(faults.state(backend), backend)


def test_a_labs_own_instrument_keeps_its_time_out(lab):
    emulated, quick = lab().simulation.bench.sources["drive1"], {"device_clear": False}
    with (
        closing(Server(emulated, threading.Lock())) as server,
        closing(RohdeSchwarzSGS100A("own", server.address, visalib="@py", **quick)) as driver,
    ):
        driver.visa_handle.timeout = 123_000
        with Link(driver, 10, borrowed=True).exchange("being checked"):
            assert driver.timeout() == 10
        assert driver.timeout() == 123
