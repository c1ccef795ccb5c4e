"""The emulator is strict, and understands what the stock driver alone writes."""

import threading

import numpy as np
import pytest
from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_control.core.errors import RunError
from ses_instruments.chip import Trace
from ses_instruments.offline.scpi_server import Server
from ses_instruments.tektronix.emulator import Bench, Cables, Readings
from ses_instruments.tektronix.emulator.awg import EmulatedAwg
from ses_instruments.tektronix.emulator.source import EmulatedSource

MARKER = np.arange(2400) == 100
SPIKE = np.where(np.arange(2400) == 10, 0.2, 0.0)


def stock_file(name, tracks, wait=1, repeats=5):
    """One step, of a waveform for each track, at 0.5 V peak to peak."""
    wfms = [[track] for track in tracks]
    return TektronixAWG5208.makeSEQXFile(
        [wait], [repeats], [0], [0], [1], wfms, [0.5] * len(tracks), name
    )


def load(awg, name, channel, waveform, **step):
    awg.execute('MMEM:DATA "a.seqx",', stock_file(name, [waveform], **step))
    awg.execute(f'MMEM:OPEN:SASS:SEQ "C:\\a.seqx";:SOUR{channel}:CASS:SEQ "{name}", 1')


def spike_seen(left_out=None, extra="*OPC?", **follower_step):
    """Where awg2's spike arrives, after the right commands but for one, and how many times."""
    bench = Bench(["awg1", "awg2"], Cables(("awg1", 1), ("awg1", 2), {}))
    leader, follower = bench.awgs.values()
    marked = np.array([np.zeros(2400), MARKER])
    load(leader, "start", 1, marked, wait=2, repeats=1)
    leader.waveforms.clear()  # the driver names every file's waveforms alike
    load(leader, "main", 2, marked)
    load(follower, "main", 1, SPIKE, **follower_step)
    commands = {
        leader: "CLOC:OUTP 1;SYNC:ENAB 1;SOUR1:DAC:RES 15;SOUR2:DAC:RES 15;OUTP1 1;OUTP2 1",
        follower: f"CLOC:SOUR EXT;SYNC:ENAB ON;SYNC:TYPE SLAV;OUTP1:STAT 1;{extra}",
    }
    steps = [(awg, command) for awg, listed in commands.items() for command in listed.split(";")]
    steps += [(leader, "TRIG:LEV 0.5"), (follower, "TRIG:LEV 0.6")]
    steps += [(follower, "AWGC:RUN:IMM"), (leader, "AWGC:RUN"), (leader, "TRIG BTR")]
    for awg, command in steps:
        if command != left_out:
            awg.execute(command)
    assert not leader.errors + follower.errors
    return [
        (np.flatnonzero(outputs.traces["awg2.ch1"].volts(2400)).tolist(), shots)
        for outputs, shots in bench.shots(50, [])
    ]


@pytest.mark.parametrize(
    ("left_out", "seen"),
    [
        (None, [([10], 5)]),  # one trigger plays all five repeats
        ("OUTP1:STAT 1", [([], 5)]),
        ("AWGC:RUN:IMM", [([], 5)]),
        ("TRIG:LEV 0.6", [([], 5)]),
        ("CLOC:SOUR EXT", [([23], 5)]),
        ("CLOC:OUTP 1", [([23], 5)]),
        ("SYNC:TYPE SLAV", [([23], 5)]),
        ("SOUR1:DAC:RES 15", []),
        ("SOUR2:DAC:RES 15", []),
        ("OUTP1 1", []),
        ("TRIG BTR", []),
    ],
)
def test_each_command_is_needed(left_out, seen):
    assert spike_seen(left_out) == seen


@pytest.mark.parametrize("change", [{"repeats": 4}, {"extra": "CLOC:SRAT 1E9"}])
def test_units_of_unequal_rhythm_are_noticed(change):
    with pytest.raises(RunError, match=r"awg2\.ch1 drifts away"):
        spike_seen(**change)


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("SOURce1:VOLTag 0.5", -113),
        ("SOURce9:VOLTage 0.5", -114),
        ("SOURce1:VOLTage", -109),
        ("SOURce1:VOLTage half", -104),
        ("SOURce1:VOLTage 2", -222),
        ("CLOCk:SOURce GPS", -224),
        ("OUTPut1:STATe 1", -221),
        ("AWGControl:RUN", -221),
        ("SYNChronize:TYPE?", -221),
        ("CLOCk:JITTer?", -113),
        ('MMEMory:DELete "absent.seqx"', -256),
        ('SOURce1:CASSet:SEQuence "absent", 1', -224),
    ],
)
def test_a_wrong_command_goes_to_the_error_queue(message, code):
    awg = EmulatedAwg("awg", lambda: None)
    assert awg.execute(message) is None
    assert awg.execute("syst:err:all?").startswith(f"{code},")
    assert awg.execute("SYSTem:ERRor:ALL?") == '0,"No error"'


@pytest.mark.parametrize("waveform", [SPIKE * 2, SPIKE * np.nan, np.zeros(2401)])
def test_a_waveform_that_the_driver_lets_through_is_refused(waveform):
    awg = EmulatedAwg("awg", lambda: None)
    awg.granularity = 2
    load(awg, "main", 1, waveform)
    assert awg.errors[0].startswith("-222")
    assert not awg.tracks


def test_the_stock_driver_plays_its_own_file_through_a_socket():
    awg = EmulatedAwg("awg", lambda: None, Readings(needs_terminator=False))
    server = Server(awg, threading.Lock())
    driver = TektronixAWG5208("stock", server.address, visalib="@py", device_clear=False)

    def upload_and_play(volts):
        driver.stop()
        driver.sendSEQXFile(stock_file("main", [volts]), "main.seqx")
        driver.loadSEQXFile("main.seqx")
        driver.ch1.setSequenceTrack("main", 1)
        driver.ch1.state(1)
        driver.play(wait_for_running=False)
        assert driver.run_state() == "Waiting for trigger"
        assert not awg.played(1)
        driver.force_triggerA()
        assert driver.ask("SYSTem:ERRor:ALL?") == '0,"No error"'
        return awg.volts(1, awg.played(1)[0].waveforms[0][0])

    try:
        driver.write("AWGControl:ARSettings 0")
        driver.ch1.offset(0.1)
        assert upload_and_play(SPIKE) == pytest.approx(SPIKE + 0.1, abs=4e-6)
        assert upload_and_play(-SPIKE)[10] > 0.1, "under its old name, the old sequence plays"
        driver.clearWaveformList()
        assert driver.ch1.state() == 0, "which is why the backend never clears the lists"
        awg.needs_terminator = True
        driver.sendSEQXFile(b"file", "lost.seqx")
        driver.write("*OPC")
        assert driver.ask("SYSTem:ERRor:ALL?").startswith("-103")
    finally:
        driver.close()
        server.close()


def test_a_source_puts_out_its_power_at_half_a_volt_and_when_unmodulated():
    source, i, q = EmulatedSource("source"), Trace(0, [(3, np.array([0.3]))]), Trace(0.0)
    assert source.tones(i, q, 8) == []
    source.execute("SOUR:POW 0;:OUTP:STAT 1")
    (carrier,) = source.tones(i, q, 8)
    assert carrier.envelope**2 / (2 * 50) == pytest.approx([1e-3] * 8)
    source.execute(":IQ:STAT 1")
    (tone,) = source.tones(q, i, 8)
    assert (tone.start, tone.envelope[0]) == (3, pytest.approx(0.6j * carrier.envelope[0]))
