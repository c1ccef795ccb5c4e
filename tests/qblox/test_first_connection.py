"""The raw trace, the oscilloscope's marker and the mixers, on the simulated Cluster."""

import numpy as np
import pytest

from qblox.rig import edited, excite, excited, play
from ses_control.backend import connect, create_backend, plan_batches
from ses_control.core.errors import InputError

MIXERS = "mixers: {d2: {offset_i: 12 mV, gain: 1.02, phase: -2 deg}, r1: auto}"


def with_options(folder, options, parameters="{}"):
    declared = "    # init", f"    parameters: {parameters}\n    # init"
    return edited(folder, ("options:", f"options:\n  {options}"), declared)


def test_a_trace_shows_the_flight_and_each_tone_at_its_intermediate_frequency(setup, connection):
    (batch,) = plan_batches(connection.backend, [(excite(setup, 0), 100_000)])
    trace = connection.trace(batch.parts[0], np.random.default_rng(0))
    assert (trace.inputs, trace.volts.shape) == (("cluster1.module3.in0",), (1, 2_500))
    (volts,), oscillator = trace.volts, connection.backend.layout.oscillators[setup.wiring["r1"]]
    offsets = np.array(batch.parts[0].playback.readout.frequencies) - oscillator
    beats = np.exp(-2j * np.pi * np.outer(offsets, np.arange(1_000) * 1e-9))
    assert np.abs(beats @ volts[200:1_200]) / 1_000 == pytest.approx(0.005, rel=0.02)
    assert np.abs(np.r_[volts[:200], volts[1_200:]]).max() < 1e-3 < abs(volts[1_195:1_200]).max()
    assert excited(play(connection, (excite(setup, 1), 10))[0]) == [0, 1]


def test_the_marker_is_freed_for_a_run_and_left_low(tmp_path, cluster, station):
    setup = with_options(tmp_path, "scope_marker: cluster1.module1.marker1")
    module = cluster.module1
    module.marker1_inv_en(True)
    module.sequencer3.marker_ovr_value(0b1010)
    module.sequencer3.marker_ovr_en(True)
    with connect(create_backend(setup, station)) as connection:
        assert excited(play(connection, (excite(setup, 0), 10))[0]) == [1, 0]
        assert not module.sequencer5.marker_ovr_en()
    assert (module.marker1_inv_en(), module.sequencer3.marker_ovr_value()) == (False, 0b1000)
    assert (module.sequencer5.marker_ovr_en(), module.sequencer5.marker_ovr_value()) == (True, 0)


def test_mixers_are_set_or_found_once_and_survive_a_reset(tmp_path, cluster, station, monkeypatch):
    setup = with_options(tmp_path, MIXERS)
    drive, readout, calls = cluster.module2, cluster.module3, []
    drive.out0_offset_path0(7.0)
    readout.sequencer1.mixer_corr_gain_ratio(1.5)
    routine = readout.out0_in0_lo_cal
    found = lambda: (calls.append(routine()), readout.out0_offset_path1(-4.0))  # noqa: E731
    monkeypatch.setattr(readout, "out0_in0_lo_cal", found)
    with connect(create_backend(setup, station)) as connection:
        assert not calls
        play(connection, (excite(setup, 0), 1))
        assert (drive.out0_offset_path0(), readout.sequencer1.mixer_corr_gain_ratio()) == (7, 1)
        cluster.reset()
        play(connection, (excite(setup, 0), 1))
    assert (len(calls), readout.out0_offset_path1(), drive.out1_offset_path0()) == (1, -4, 12)
    sequencer = drive.sequencer1
    assert (sequencer.mixer_corr_gain_ratio(), sequencer.mixer_corr_phase_offset_degree()) == (
        (1.02, -2)
    )


@pytest.mark.parametrize(
    ("options", "parameter", "message"),
    [
        ("scope_marker: cluster1.module2.marker0", "", "no marker of a QCM .* cluster1.module1"),
        ("scope_marker: cluster1.module1.marker4", "", "up to marker3"),
        ("scope_marker: cluster1.module1.marker0", "module1.marker0_inv_en", "would change"),
        ("mixers: {q1: auto}", "", "q1 has no mixer"),
        ("mixers: {d1: {offset_q: 80 mV}}", "", "offsets from -84 mV to 73 mV"),
        ("mixers: {r1: {offset_i: 1 mV}, r2: auto}", "", "shares its mixer with r1"),
        (MIXERS, "module2.out1_offset_path1", "would change"),
        (MIXERS, "module3.sequencer1.mixer_corr_gain_ratio", "would change"),
    ],
)
def test_what_cannot_be_is_refused_before_connecting(tmp_path, options, parameter, message):
    parameters = f"{{{parameter}: {{initial_value: 1}}}}" if parameter else "{}"
    with pytest.raises(InputError, match=message):
        create_backend(with_options(tmp_path, options, parameters))


def test_the_lab_may_still_set_a_mixer_that_the_options_leave_out(tmp_path):
    create_backend(
        with_options(tmp_path, MIXERS, "{module2.out0_offset_path0: {initial_value: 1}}")
    )
