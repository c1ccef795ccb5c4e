"""The files are those of the stock driver, byte for byte, wherever it can write them."""

import io
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_control.values.playback import Burst, Playback, Readout
from ses_instruments.tektronix.emulator.assets import read_seqx
from ses_instruments.tektronix.limits import Limits
from ses_instruments.tektronix.seqx import FOREVER, Seqx, Step
from ses_instruments.tektronix.timeline import cut


def members(content, renamed=None):
    """By name, without time stamps and with the stock driver's names for assets."""

    def plain(text):
        for ours, theirs in (renamed or {}).items():
            text = text.replace(ours.encode(), theirs.encode())
        text = re.sub(rb'^<DataFile offset="\d{9}"', b"", text) if b"<Steps" in text else text
        return re.sub(rb"<Timestamp>.*?</Timestamp>", b"", text)

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {plain(name.encode()): plain(archive.read(name)) for name in archive.namelist()}


def test_a_plain_sequence_is_that_of_the_stock_driver():
    rng = np.random.default_rng(0)
    volts = [[rng.uniform(-0.5, 0.5, length) for length in (2400, 12_345, 2401)] for _ in "ab"]
    markers = [rng.random(len(each)) < 0.5 for each in volts[0]]
    marked = [np.array(pair) for pair in zip(volts[0], markers, strict=True)]
    stock = TektronixAWG5208.makeSEQXFile(
        [1, 0, 2], [1, 77, 0], [0] * 3, [0] * 3, [0, 0, 1], [marked, volts[1]], [1, 1], "main"
    )

    seqx = Seqx("main")
    names = [
        [seqx.waveform(2 * first, marker), seqx.waveform(2 * second)]
        for first, second, marker in zip(*volts, markers, strict=True)
    ]
    steps = [Step(names[0], wait="TrigA"), Step(names[1], 77), Step(names[2], FOREVER, "TrigB", 1)]
    seqx.sequence("", steps, 2)
    renamed = {names[p][c]: f"wfmch{c + 1}pos{p + 1}" for p in range(3) for c in range(2)}
    assert members(seqx.to_bytes(), renamed) == members(stock)


def test_a_subsequence_is_that_of_the_stock_driver():
    volts = np.random.default_rng(1).uniform(-1, 1, (2, 2400))
    marker = np.arange(2400) < 100
    content = {
        step + 1: {"data": {1: {"wfm": volts[step], "m1": marker}}, "sequencing": {"nrep": repeats}}
        for step, repeats in enumerate([1, 82])
    }
    forged = {1: {"type": "subsequence", "content": content, "sequencing": {"nrep": 1000}}}
    stock = TektronixAWG5208.make_SEQX_from_forged_sequence(forged, [2], "main")

    seqx = Seqx("main")
    first, second = (seqx.waveform(each, marker) for each in volts)
    shot = seqx.sequence("_shot", [Step([first]), Step([second], 82)], 1)
    seqx.sequence("", [Step(shot, 1000)], 1)
    renamed = {first: "wfm_1_1_1", second: "wfm_1_2_1", shot: "subsequence_1"}
    assert members(seqx.to_bytes(), renamed) == members(stock)


def test_steps_from_the_tenth_on_keep_their_waveforms_and_equal_ones_are_stored_once():
    seqx, levels = Seqx("main"), [step % 12 / 16 for step in range(25)]
    seqx.sequence("", [Step([seqx.waveform(np.full(2400, level))]) for level in levels], 1)
    waveforms, sequences = read_seqx(seqx.to_bytes())
    assert [waveforms[step.waveforms[0]].samples[0] for step in sequences["main"].steps] == levels
    assert len(waveforms) == 12


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    gaps_and_lengths=st.lists(st.tuples(st.integers(0, 30_000), st.integers(1, 6000)), max_size=4),
    reset=st.integers(1000, 300_000),
    granularity=st.sampled_from([1, 2, 7, 64]),
    repeats=st.sampled_from([3, 2**20]),
)
def test_the_pieces_tile_the_period_and_hold_each_pulse_whole(
    gaps_and_lengths, reset, granularity, repeats
):
    edges = np.cumsum([0, *np.ravel(gaps_and_lengths)], dtype=int).tolist()
    bursts = [
        Burst(start, np.zeros((3, stop - start)))
        for start, stop in zip(edges[1::2], edges[2::2], strict=True)
    ]
    readout = Readout(edges[-1], 300, (7e9, 7.1e9), (0.1, 0.1))
    playback = Playback(1e9, np.zeros(3), tuple(bursts), {}, readout, readout.stop + reset)
    pieces = cut(playback, Limits(granularity=granularity, repeats=repeats))

    stops = np.cumsum([piece.length * piece.repeats for piece in pieces])
    assert [piece.start for piece in pieces] == [0, *stops[:-1]]
    assert stops[-1] == pytest.approx(max(2400, playback.period), abs=granularity - 1)
    assert stops[-1] >= playback.period
    for piece in pieces:
        assert piece.length >= 2400
        assert piece.length % granularity == 0
        assert 1 <= piece.repeats <= (1 if piece.busy else repeats)
    for pulse in [*bursts, readout]:
        assert any(
            p.busy and p.start <= pulse.start < pulse.stop <= p.start + p.length for p in pieces
        )
