"""When the outputs of different modules arrive, and how often a module may acquire."""

from dataclasses import replace

import numpy as np
import pytest

from conformance.rig import watch
from qblox.rig import edited, excite, play, with_readout, with_swings
from ses_control.backend import connect, create_backend
from ses_control.core.errors import RunError, SesWarning
from ses_control.sequencer.shot import assemble_shot
from ses_instruments.qblox import tracks


def flux_after_drive(connection, monkeypatch):
    """For each flux line, the ns from a drive pulse to a flux pulse that should come with it."""
    setup, seen = connection.backend.setup, watch(connection.backend, monkeypatch)
    play(connection, (with_swings(excite(setup, 0), (0, np.full((3, 5), 0.1))), 1))
    drive = seen[0].tones[setup.wiring["d1"]][0].start
    return [seen[0].traces[setup.wiring[line]].pieces[0][0] - drive for line in setup.device.lines]


@pytest.mark.parametrize(
    ("given", "lag"), [("", 0), ("0 ns", -10), ("2 ns", -8), ("13 ns", 3), ("-5 ns", -15)]
)
def test_flux_lines_wait_for_the_microwaves(tmp_path, station, monkeypatch, given, lag):
    setup = edited(tmp_path, ("options:", "options:" + f"\n  rf_latency: {given}" * bool(given)))
    with connect(create_backend(setup, station)) as connection:
        assert flux_after_drive(connection, monkeypatch) == [lag] * 3


def test_the_others_wait_for_an_output_that_reports_a_latency(connection, cluster, monkeypatch):
    cluster.module1.out1_latency(23e-9)
    with pytest.warns(SesWarning, match="module1.out1 is 23 ns behind cluster1.module1.out0"):
        assert flux_after_drive(connection, monkeypatch) == [0, 0, 0]
    cluster.module1.out1_latency(23.0)
    with pytest.raises(RunError, match="out1 is 23 s behind"):
        flux_after_drive(connection, monkeypatch)


def hurried(setup, start):
    return replace(with_readout(assemble_shot(setup, {}, start), length=20), period=start + 20)


@pytest.mark.parametrize(("qubits", "spacing"), [(2, 300), (3, 600), (4, 600), (5, 900), (7, 900)])
def test_acquisitions_keep_their_distance_also_from_the_next_point(tmp_path, qubits, spacing):
    setup = edited(tmp_path, qubits=qubits)
    layout = create_backend(setup).layout
    track = tracks.tracks(hurried(setup, 400), layout)[layout.readout[0]]
    (acquired,) = (cue.time for cue in track.cues if cue.acquire)
    assert spacing <= track.period - acquired < spacing + 4


def test_the_simulated_cluster_flags_acquisitions_that_crowd(tmp_path, monkeypatch):
    setup = edited(tmp_path, qubits=3)
    with connect(create_backend(setup)) as connection:
        play(connection, (hurried(setup, 400), 2), (hurried(setup, 0), 2))
        monkeypatch.setattr(tracks, "_period", lambda *_: 596)
        with pytest.raises(RunError, match="ACQ_BINNING_FIFO_ERROR"):
            play(connection, (hurried(setup, 0), 2))
