"""What is special to this backend. The conformance suite holds it to the rest."""

import _thread
import json
import logging
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from qcodes.instrument_drivers.tektronix import TektronixAWG5208
from qcodes.station import Station

import tektronix_faults as faults
from conformance import rig
from ses_control.backend import connect, create_backend
from ses_control.core.errors import InputError, RunError
from ses_instruments.offline.scpi_server import Server
from ses_instruments.tektronix.emulator.awg import EmulatedAwg
from tektronix.rack import after_each_message, option, play_and_check


def test_opening_only_asks(lab, monkeypatch, capsys):
    backend = lab("# address: TCPIP::HOST::INSTR", "address: no such address")
    messages = []
    for instrument in backend.simulation.bench.instruments.values():
        after_each_message(instrument, monkeypatch, messages.append)
    backend.simulation.bench.awgs["awg1"].errors.append('-256,"left by someone else"')
    threads = threading.active_count()
    with connect(backend):
        assert backend.offline
        assert (
            backend.identify()["awg2"]
            == "AWG5208, serial awg2, firmware emulator, options 25 DC SEQ"
        )
        assert backend.identify()["drive1"].endswith("options SGS-B106V SGS-B112V SGS-K22")
        assert backend.station.components["awg1"].address.startswith("TCPIP0::127.0.0.1::")
        assert backend.station.snapshot(update=True)["instruments"]["drive1"]["parameters"]
    assert {m.split()[0] for m in messages if "?" not in m} == {"MMEMory:CDIRectory"}
    assert not any(each.errors for each in backend.simulation.bench.instruments.values())
    assert capsys.readouterr().out == ""
    assert threading.active_count() <= threads


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("options", ["25", "DC"], "lacks option SEQ"),
        ("options", ["25", "SEQ"], "without option DC it gives 750 mV"),
        ("granularity", 16, "granularity is 16.* Set options.limits.granularity to 16"),
        ("min_length", 4800, "Set options.limits.min_length to 4800"),
        ("most_steps", 8000, "Set options.limits.steps to 8000"),
        ("identity", "TEKTRONIX,AWG70002A,B1,FV:5", "no AWG5208"),
        ("_values", {("all_off",): 1}, "All Outputs Off is on"),
        ("_values", {("path", 2): "ACD"}, "awg2.ch2 is on path ACD"),
        ("_values", {("stopped", 1): "OFF"}, "awg2.ch1 goes open when stopped"),
        ("_values", {("active",): "CAL"}, "calibrating or testing itself"),
        ("_values", {("coupling",): "ALL"}, "coupled"),
    ],
)
def test_a_unit_that_does_not_suit_is_refused_on_connecting(lab, attribute, value, message):
    backend = lab()
    setattr(backend.simulation.bench.awgs["awg2"], attribute, value)
    with pytest.raises(RunError, match=f"awg2.*{message}"), connect(backend):
        pass


def test_a_silent_unit_gives_one_message_and_no_traceback(impatient_lab, monkeypatch, capsys):
    backend = impatient_lab()
    backend.simulation.bench.awgs["awg1"].identity = ""
    with monkeypatch.context() as patch:
        patch.setattr(logging.root, "handlers", [])  # as on the command line
        with pytest.raises(RunError, match="awg1 is silent, or is not the"), connect(backend):
            pass
    assert capsys.readouterr().err == ""


def test_stricter_limits_and_the_fastest_rate(lab, monkeypatch):
    limits = "limits: {granularity: 64, min_length: 4000, repeats: 50}\n  trigger_level:"
    backend = lab("trigger_level:", limits, "sample_rate: 1 GHz", "sample_rate: 2.5 GHz")
    for awg in backend.simulation.bench.awgs.values():
        awg.granularity, awg.min_length, awg.most_repeats = 64, 4000, 50
    with connect(backend) as connection:
        setup = backend.setup
        volts = np.outer([0.01, 0.01, 0.0005], np.ones(3))  # too little coupling to swap a shot
        playback = rig.shot(setup, [(4031, volts)], {1: [rig.pulse(setup, 1)]})
        (iq,) = play_and_check(connection, monkeypatch, [playback], shots=120)
    assert len(iq) == 120
    assert rig.excited(iq, setup) == [1]


def test_parking_never_moves_and_old_sequences_are_cleared(lab, monkeypatch):
    backend = lab()
    setup, awg, levels = backend.setup, backend.simulation.bench.awgs["awg2"], set()
    with connect(backend) as connection:
        rig.play(connection, [rig.excite(setup, 0)])
        awg.waveforms["the_labs_own"] = next(iter(awg.waveforms.values()))
        stored = len(awg.waveforms), len(awg.sequences)
        after_each_message(awg, monkeypatch, lambda _: levels.add(awg.bias(1)))
        rig.play(connection, [rig.excite(setup, 1)])
    with connect(backend) as connection:
        rig.play(connection, [rig.excite(setup, 0)])
        snapshot = connection.snapshot()["instruments"]
    assert levels == {setup.device.parking[0]}
    assert (len(awg.waveforms), len(awg.sequences), awg.files) == (*stored, {})
    assert snapshot["awg2"]["parameters"]["sample_rate"]["value"] == 1e9
    assert snapshot["awg1"]["parameters"]["clock_source"]["value"] == "Internal, 10 MHZ ref."
    json.dumps(snapshot)


def test_the_samples_make_up_for_a_coarse_offset(lab, monkeypatch):
    backend, store = lab(), EmulatedAwg.set

    def to_a_millivolt(self, key, value, *suffixes):
        store(self, key, round(value, 3) if key == "offset" else value, *suffixes)

    monkeypatch.setattr(EmulatedAwg, "set", to_a_millivolt)
    playback = rig.excite(backend.setup, 0, idle=np.array([0.1154, 0.1146, 0.0004]))
    with connect(backend) as connection:
        play_and_check(connection, monkeypatch, [playback])


@pytest.mark.parametrize(("unit", "channel", "marker"), [("awg2", 8, 1), ("awg1", 2, 2)])
def test_a_long_step_keeps_its_area_and_the_scope_marker_rises_with_it(
    lab, monkeypatch, unit, channel, marker
):
    backend = lab(*option(f"scope_marker: {unit}.ch{channel}"))
    step, awg = backend.dac_steps()[0], backend.simulation.bench.awgs[unit]
    playback = rig.shot(backend.setup, [(0, np.full((3, 3000), 10.4 * step))], readout=9000)
    with connect(backend) as connection:
        seen = rig.watch(backend, monkeypatch)
        rig.play(connection, [playback])
    area = (rig.flux_volts(seen[0], backend.setup, 3000) - playback.idle[:, None]).sum(axis=1)
    assert area / step == pytest.approx([31_200] * 3, abs=0.51)
    shot = awg.tracks[channel].entries[-2].waveforms
    edges = [awg.rising_edges(channel, waveform, marker) for waveform, _ in shot]
    assert (edges[0], any(edges[1:]), seen[0].acquisition.start) == ([0], False, 9000)


def test_a_reply_that_was_left_in_a_stations_instrument_is_not_taken_for_ours(lab, tmp_path):
    notebook = lab()
    with connect(notebook):
        awg = notebook.station.components["awg2"]
        awg.write("OUTPut1:PATH?")
        guest = create_backend(rig.make_lab(tmp_path / "second", "tektronix", 2), notebook.station)
        with connect(guest):
            awg.write("OUTPut1:PATH?")
            with pytest.raises(RunError, match="awg2"):
                guest.biases()
        assert awg.mode() == "AWG"


def test_readout_tones_keep_their_phase_at_the_trigger_and_may_change(lab, monkeypatch):
    backend = lab()
    early, late = (rig.shot(backend.setup, readout=start) for start in (24, 31))
    moved = replace(early, readout=replace(early.readout, frequencies=(6.7e9, 6.9e9), length=500))
    with connect(backend) as connection:
        seen = rig.watch(backend, monkeypatch)
        play_and_check(connection, monkeypatch, [early, late, moved])
    for first, second in zip(seen[0].tones["readout1"], seen[1].tones["readout1"], strict=True):
        assert second.start - first.start == 7
        np.testing.assert_array_equal(first.envelope, second.envelope)


@pytest.mark.parametrize(
    ("instrument", "message", "problem"),
    [
        ("awg2", "OUTP2 0", "awg2.ch2 went off"),
        ("awg2", "*RST", "awg2 .* in the state 'Stopped'"),
        ("drive1", "OUTP 0", "drive1 .* RF output went off"),
    ],
)
def test_a_batch_that_was_disturbed_is_not_kept(impatient_lab, instrument, message, problem):
    backend = impatient_lab()

    def play_while_disturbed():
        with connect(backend) as connection:
            measure = backend.chip.measure

            def disturb(*arguments):
                backend.simulation.bench.instruments[instrument].execute(message)
                return measure(*arguments)

            backend.chip.measure = disturb
            rig.play(connection, [rig.excite(backend.setup, 0)])

    with pytest.raises(RunError, match=problem):
        play_while_disturbed()
    rig.assert_safe(faults.state(backend), backend)


def play_large(backend, then, monkeypatch):
    """An upload that is more than a socket buffers, with `then` in place of reading it."""
    setup = backend.setup
    large = rig.shot(setup, [(0, np.random.default_rng(0).uniform(0, 0.01, (3, 1_000_000)))])
    for rate in ("BYTES", "ASSETS"):
        monkeypatch.setattr(f"ses_instruments.tektronix.library.{rate}_PER_TIMEOUT", 1e15)
    with connect(backend) as connection:
        rig.play(connection, [rig.excite(setup, 0)])
        faults.on_first(backend, monkeypatch, b"MMEMory:DATA", then)
        rig.play(connection, [large])


@pytest.mark.parametrize(
    ("event", "error", "message"),
    [
        (lambda: None, RunError, "awg2 did not answer within 500 ms while loading.*stalled"),
        (_thread.interrupt_main, KeyboardInterrupt, None),
    ],
    ids=["stall", "ctrl-c"],
)
def test_an_upload_that_never_ends(impatient_lab, monkeypatch, event, error, message):
    backend = impatient_lab()

    def stop_reading(receive):
        event()
        while not backend.simulation.bench.servers["awg2"].closing:
            time.sleep(0.01)
        raise ConnectionResetError

    with pytest.raises(error, match=message) as caught:
        play_large(backend, stop_reading, monkeypatch)
    assert getattr(caught.value, "__notes__", None) is None
    rig.assert_safe(faults.state(backend), backend)


def test_a_unit_that_is_gone_keeps_no_other_playing_or_unparked(impatient_lab, monkeypatch):
    backend = impatient_lab("q1: awg2.ch1", "q1: awg1.ch8", "q: awg1.ch8", "q: awg2.ch1")
    bench, parking = backend.simulation.bench, backend.setup.device.parking

    def lose_the_leader(*arguments):
        monkeypatch.setattr(bench.awgs["awg1"], "execute", lambda *_: None)
        raise KeyboardInterrupt

    def play():
        with connect(backend) as connection:
            backend.chip.measure = lose_the_leader
            rig.play(connection, [rig.excite(backend.setup, 0, parking + 0.025)])

    with pytest.raises(KeyboardInterrupt) as caught:
        play()
    assert "NOT reached; check the outputs. awg1 did not answer" in caught.value.__notes__[0]
    assert not bench.awgs["awg2"].running
    assert not faults.state(backend)[1]
    assert faults.state(backend)[2] - parking == pytest.approx([0.025, 0, 0])


def test_an_offline_setup_does_not_drive_a_stations_own_instrument(lab):
    stranger = EmulatedAwg("stranger", lambda: None)
    server = Server(stranger, threading.Lock())
    awg = TektronixAWG5208("awg1", server.address, visalib="@py", device_clear=False)
    try:
        station = Station(default=False)
        station.add_component(awg, update_snapshot=False)
        with pytest.raises(InputError, match="awg1 is not emulated"), connect(lab(station=station)):
            pass
    finally:
        awg.close()
        server.close()
