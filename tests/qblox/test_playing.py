"""What reaches the chip, and what comes back, on the simulated Cluster."""

from dataclasses import replace

import numpy as np
import pytest

import paper
from conformance.rig import watch
from labs import make_lab
from labs import play as play_on_fresh_cluster
from qblox.rig import (
    awkward,
    edited,
    excite,
    excited,
    noise,
    play,
    signal,
    with_readout,
    with_swings,
)
from ses_control.backend import Resource, connect, create_backend, plan_batches
from ses_control.compiler import compile_generator
from ses_control.sequencer import sequence
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_control.values.playback import Tone
from ses_instruments.qblox import q1asm
from ses_instruments.qblox.tracks import tracks

FLUX_STEP, RF_STEP = 2.5 / 2**15, 1 / 2**15


@pytest.mark.parametrize("wait", [0, 65_535, 130_002, 1_000_000])
def test_the_chip_gets_the_volts_of_the_playback(setup, connection, monkeypatch, wait):
    seen, playback = watch(connection.backend, monkeypatch), awkward(setup, wait)
    play(connection, (playback, 3))
    (outputs,), length = seen, playback.period
    volts = [outputs.traces[setup.wiring[line]].volts(length) for line in ("q1", "q2", "c1_2")]
    assert np.abs(volts - playback.flux_volts(length)).max() < 2 * FLUX_STEP
    for qubit, tones in playback.drive.items():
        played = signal(outputs.tones[setup.wiring[f"d{qubit + 1}"]], length, 5.5e9)
        # The simulator truncates twice, and once on each quadrature after a loss of √2.
        assert np.abs(played - signal(tones, length, 5.5e9)).max() < 4 * RF_STEP
    readout = playback.readout
    probes = outputs.tones[setup.wiring["r1"]]
    assert [(tone.start, tone.stop) for tone in probes] == [(readout.start, readout.stop)] * 2
    assert tuple(tone.frequency for tone in probes) == readout.frequencies
    assert np.abs(probes[1].envelope) == pytest.approx(0.02, abs=4 * RF_STEP)
    assert (outputs.acquisition.start, outputs.acquisition.length) == (readout.start, 1_000)
    assert 0 <= round(outputs.period * 1e9) - playback.period < 4


def test_any_mix_of_pauses_plateaus_and_spikes_is_played(setup, connection, monkeypatch):
    rng = np.random.default_rng(5)

    def staircase():
        lengths = rng.choice([1, 2, 3, 4, 63, 64, 67, 1_020, 1_023, 1_024, 1_027, 2_044], 40)
        return np.repeat(rng.choice([0, 0.1, -0.2], 40), lengths)[:3_000]

    seen, silent = watch(connection.backend, monkeypatch), assemble_shot(setup, {}, 3_010)
    playbacks = [with_swings(silent, (3, [staircase() for _ in range(3)])) for _ in range(20)]
    play(connection, *((playback, 1) for playback in playbacks))
    for outputs, playback in zip(seen, playbacks, strict=True):
        volts = [outputs.traces[setup.wiring[line]].volts(5_000) for line in setup.device.lines]
        assert np.abs(volts - playback.flux_volts(5_000)).max() < 2 * FLUX_STEP


def test_the_paper_example_reaches_its_target(tmp_path):
    setup = make_lab(tmp_path, 5, backend="qblox")
    program = compile_generator(-paper.A) + compile_generator(paper.B) + compile_generator(paper.A)
    (iq,) = play_on_fresh_cluster(setup, [sequence(program, setup).playback], 10_000)
    assert excited(iq) == pytest.approx(abs(paper.TARGET) ** 2, abs=0.02)


def test_ramsey_fringes_follow_each_points_frequency_and_phases(setup, connection):
    def ramsey(detuning, delay=401):
        drive = {
            index: [
                drive_pulse(qubit, 1e9, 5.5e9 + detuning, 3, 0.5),
                drive_pulse(qubit, 1e9, 5.5e9 + detuning, 3 + delay, 0.5 * 1j**index),
            ]
            for index, qubit in enumerate(setup.device.qubits.values())
        }
        return assemble_shot(setup, drive, delay + 30)

    points = [(ramsey(detuning), 2_000) for detuning in (0, 0.4e6, -0.4e6, 1.2e6)]
    measured = [excited(iq) for iq in play(connection, *points)]
    mock = make_lab(setup.path.parent / "mock", 2)
    expected = play_on_fresh_cluster(mock, [playback for playback, _ in points], 2_000, seed=1)
    assert np.array(measured) == pytest.approx(np.array([*map(excited, expected)]), abs=0.06)
    assert np.ptp(measured, axis=0).min() > 0.3


def test_parts_keep_their_own_shots_windows_and_idle_levels(setup, connection):
    first, second = excite(setup, 0), excite(setup, 1)
    detuned = replace(first, idle=first.idle + np.array([0.3, 0, 0]))
    odd, short = with_readout(second, length=2_501), with_readout(first, length=200)
    results = play(connection, (first, 5), (odd, 1), (short, 7), (detuned, 40), (second, 2))
    assert [len(iq) for iq in results] == [5, 1, 7, 40, 2]
    assert [excited(iq) for iq in results] == [[1, 0], [0, 1], [1, 0], [0, 0], [0, 1]]


@pytest.mark.parametrize("length", [1_000, 1_001, 100_000])
def test_iq_points_are_volts_whatever_the_window(setup, connection, length):
    (iq,) = play(connection, (with_readout(excite(setup, 0), length=length), 4_000))
    assert iq.mean(axis=0) == pytest.approx([0.005, -0.005], abs=3e-5)


def test_a_sweep_takes_as_few_batches_as_the_waveform_memory_allows(setup, connection, monkeypatch):
    seen = watch(connection.backend, monkeypatch)
    points = [(with_swings(excite(setup, 0), (40, noise(4_096, seed))), 1) for seed in range(5)]
    batches = list(plan_batches(connection.backend, points))
    assert [len(batch.parts) for batch in batches] == [4, 1]
    assert batches[0].usage[Resource("cluster1.module1.sequencer0", "samples")] == 16_384
    play(connection, *points)
    for outputs, (playback, _) in zip(seen, points, strict=True):
        volts = outputs.traces[setup.wiring["q2"]].volts(playback.length)
        assert np.abs(volts - playback.flux_volts()[1]).max() < 2 * FLUX_STEP


def test_shots_beyond_the_bins_are_split(setup, connection):
    results = play(connection, (excite(setup, 0), 131_073), (excite(setup, 1), 2))
    assert [(len(iq), excited(iq)) for iq in results] == [
        (131_072, [1, 0]),
        (1, [1, 0]),
        (2, [0, 1]),
    ]


def first_upload(backend, cluster, sequencer, playbacks):
    """The number of parts in the first batch, and the simulated sequencer that has taken them."""
    parts = next(plan_batches(backend, [(playback, 1) for playback in playbacks])).parts
    shots = [(tracks(part.playback, backend.layout)[sequencer], 1) for part in parts]
    driver = cluster.slots[sequencer.module].sequencers[sequencer.index]
    driver.sequence(q1asm.sequence(shots))
    return len(parts), driver


def test_a_batch_may_fill_the_table_of_waveforms(setup, backend, cluster):
    def comb(first):
        swings = [(100 * tooth, np.full((3, 1), 2e-4 * (first + tooth))) for tooth in range(512)]
        return with_swings(excite(setup, 0), *swings)

    parts, driver = first_upload(backend, cluster, backend.layout.flux[0], map(comb, (1, 513, 2)))
    assert (parts, len(driver.waveforms)) == (2, 1_024)


def test_a_batch_may_fill_the_instruction_memory(setup, backend, cluster):
    long = with_readout(excite(setup, 0), length=92_000)
    parts, driver = first_upload(backend, cluster, backend.layout.readout[0], [long] * 70)
    program = driver.sequence.cache()["program"]
    used = len(driver.q1core.instructions) + program.count("loop ")  # by instruction set 2.0
    assert used <= 12_288 < used + used / parts


@pytest.mark.parametrize(("length", "most"), [(100_000, 512), (1_100_000, 2_048)])
def test_a_long_plateau_takes_little_memory(setup, backend, length, most):
    playback = with_swings(excite(setup, 0), (40, np.full((3, length), 0.1)))
    (batch,) = plan_batches(backend, [(playback, 1)])
    assert batch.usage[Resource("cluster1.module1.sequencer0", "samples")] <= most


def test_edges_plateaus_and_slow_tails_keep_their_area(setup, connection, monkeypatch):
    tail = 0.1 + 12 * FLUX_STEP * np.exp(-np.arange(20_001) / 5_000)
    swings = np.c_[noise(30), [tail, -tail, 0 * tail], noise(7)]
    playback = with_swings(assemble_shot(setup, {}, 20_100), (5, swings))
    seen, (burst,) = watch(connection.backend, monkeypatch), playback.flux
    play(connection, (playback, 1))
    volts = [seen[0].traces[setup.wiring[line]].volts(burst.stop) for line in setup.device.lines]
    owed = np.cumsum(np.array(volts)[:, 5:] - burst.volts, axis=1) / FLUX_STEP
    assert np.abs(owed[:, -1]).max() <= 0.501
    assert np.abs(owed).max() < 8


def test_whole_codes_come_out_exactly_on_either_side(setup, connection, monkeypatch):
    codes = np.array([[1, -1, 1_000, -1_000, 6_000]] * 3)
    playback = replace(excite(setup, 0), idle=np.zeros(3))
    seen = watch(connection.backend, monkeypatch)
    play(connection, (with_swings(playback, (0, codes * FLUX_STEP)), 1))
    assert np.array_equal(seen[0].traces[setup.wiring["q1"]].volts(5) / FLUX_STEP, codes[0])


def test_a_chip_on_two_clusters(tmp_path):
    moved = [(f"{line}: cluster1.module1", f"{line}: other.module7") for line in ("q2", "c1_2")]
    declared = "instruments:\n", "instruments:\n  other: {type: qblox_instruments.Cluster}\n"
    setup = edited(tmp_path, declared, *moved)
    chip = tmp_path / "chip.yaml"
    cables = chip.read_text("utf-8").replace(*moved[0]).replace(*moved[1])
    chip.write_text(cables, "utf-8")
    swap = sequence(compile_generator(np.pi / 2 * (1 - np.eye(2))), setup).playback
    with connect(create_backend(setup)) as connection:
        assert set(connection.backend.identify()) == {"cluster1", "other"}
        assert excited(play(connection, (swap, 50))[0]) == [0, 1]


def test_declared_attenuation_weakens_the_drive(tmp_path, monkeypatch):
    declared = "    parameters: {module2.out1_att: {initial_value: 20}}\n    # init"
    setup = edited(tmp_path, ("    # init", declared))
    with connect(create_backend(setup)) as connection:
        seen = watch(connection.backend, monkeypatch)
        play(connection, (assemble_shot(setup, {1: [Tone(0, 5.5e9, np.full(4, 0.5 + 0j))]}, 30), 1))
    assert seen[0].tones[setup.wiring["d2"]][0].envelope == pytest.approx(0.05, abs=1e-5)


def test_swapped_cables_change_the_result(tmp_path, station):
    swapped = ("d1: cluster1.module2.out0", "d1: cluster1.module2.out1")
    setup = edited(tmp_path, swapped, ("d2: cluster1.module2.out1", "d2: cluster1.module2.out0"))
    with connect(create_backend(setup, station)) as connection:
        assert excited(play(connection, (excite(setup, 0), 20))[0]) == [0, 1]
