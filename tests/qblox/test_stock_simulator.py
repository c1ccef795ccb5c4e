"""The backend as in a lab, on q1simulator unchanged: every shot runs, and every sample is drawn."""

import numpy as np
import pytest
from qcodes.station import Station

from qblox.rig import MODULES, awkward, lab_setup, play, signal, with_readout
from ses_control.backend import connect, create_backend
from ses_instruments.qblox import vendor
from ses_instruments.qblox.tracks import LEAD

SHOTS = (3, 2)
RF_LATENCY = 10  # ns, for which the flux lines wait


@pytest.fixture(scope="module")
def playbacks(setup):
    return awkward(setup, 0), with_readout(awkward(setup, 131_000, 211.7e6), start=137_003)


@pytest.fixture(scope="module")
def stock(tmp_path_factory, playbacks, shared_cluster):
    """Its modules after the run, and the IQ points.

    The shared cluster is made first, because a new one closes any other of its name.
    """
    vendor.import_simulator()
    import q1simulator

    with vendor.old_qcodes_names():
        cluster = q1simulator.Cluster("cluster1", MODULES)  # of the driver's instruction set
    cluster.clear_sequencer_flags = lambda slot, index: None
    for output in range(4):
        cluster.module1.parameters[f"out{output}_offset"](0.0)
    for index in range(2):
        sums = [1_000 * (np.arange(5) + 1j * index)]
        cluster.module3.sequencers[index].set_acquisition_mock_data(sums, "shots")
    marker = "options:", "options:\n  scope_marker: cluster1.module1.marker2"
    setup = lab_setup(tmp_path_factory.mktemp("stock"), ("timeout: 50 ms", "timeout: 60 s"), marker)
    station = Station(cluster, default=False, update_snapshot=False)
    try:
        with connect(create_backend(setup, station)) as connection:
            iq = play(connection, *zip(playbacks, SHOTS, strict=True))
        yield {slot: cluster.submodules[f"module{slot}"] for slot in MODULES}, iq
    finally:
        cluster.close()


def each_shot(samples, playbacks):
    """Each playback with the samples of one of its shots."""
    for playback, shots in zip(playbacks, SHOTS, strict=True):
        period = playback.period + -playback.period % 4
        for _ in range(shots):
            assert not samples[:LEAD].any()
            yield playback, samples[LEAD:period]
            samples = samples[period:]
    assert not len(samples)


def codes(sequencer):
    output = sequencer.rt_renderer.get_output(2**15)
    return output["I"].data + (1j * output["Q"].data if "Q" in output else 0)


def test_every_shot_has_the_flux_of_its_playback(stock, playbacks):
    module = stock[0][1]
    for line in range(3):
        offset = module.parameters[f"out{line}_offset"]()
        swings = module.sequencers[line].get_output()["I"].data[RF_LATENCY:]
        for playback, swing in each_shot(swings, playbacks):
            wanted = playback.flux_volts(len(swing))[line]
            assert np.abs(offset + swing - wanted).max() < 2 * 2.5 / 2**15


def test_every_shot_has_the_drive_of_its_playback(stock, playbacks):
    module = stock[0][2]
    for qubit in range(2):
        oscillator = module.parameters[f"out{qubit}_lo_freq"]()
        for playback, played in each_shot(codes(module.sequencers[qubit]), playbacks):
            wanted = signal(playback.drive[qubit], len(played), oscillator)
            assert np.abs(played * np.sqrt(2) - wanted * 2**15).max() < 4


def test_every_shot_is_integrated_into_its_own_bin_one_flight_after_its_tone(stock, playbacks):
    modules, iq = stock
    assert np.concatenate(iq) == pytest.approx(np.arange(5)[:, None] + [0, 1j])
    sequencer = modules[3].sequencers[1]
    sounding = np.abs(codes(sequencer)) > 0
    edges = np.flatnonzero(np.diff(sounding)).reshape(5, 2) + 1
    windows = [(each.start, each.stop) for each in sequencer.rt_renderer.acq_integrations]
    assert np.array_equal(windows, edges + 200)
    for playback, samples in each_shot(sounding, playbacks):
        assert samples.argmax() == playback.readout.start


def test_the_marker_rises_with_the_first_sample_of_every_shot(stock, playbacks):
    markers = stock[0][1].sequencers[5].rt_renderer.marker_out
    periods = np.repeat([each.period + -each.period % 4 for each in playbacks], SHOTS)
    starts = RF_LATENCY + LEAD + np.cumsum(periods) - periods
    assert [time for time, is_high in markers[2][1::2] if is_high] == starts.tolist()
    assert not markers[2][-1][1]
    assert not any(markers[other] for other in (0, 1, 3))


def test_the_fast_sequencers_render_the_same_samples(stock, playbacks, connection, cluster):
    play(connection, *zip(playbacks, SHOTS, strict=True))
    for sequencer in connection.backend.layout.sequencers:
        slow = codes(stock[0][sequencer.module.slot].sequencers[sequencer.index])
        shots = [np.zeros(0 if sequencer.module.is_rf else RF_LATENCY)]
        for loop in cluster.slots[sequencer.module].sequencers[sequencer.index].q1core.loops:
            shot = np.zeros(loop.period, complex)
            for start, rendered, _ in loop.stretches:
                shot[start : start + len(rendered)] = rendered
            shots += [shot] * loop.shots
        # A modulated sample on the edge between two codes may fall either way.
        assert np.abs(np.concatenate(shots) - slow).max() <= 1.5 * sequencer.module.is_rf
