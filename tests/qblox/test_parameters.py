"""What another user may have left in the vendor's driver, and in the Cluster behind it."""

import numpy as np
import pytest
from qcodes.station import Station

from qblox.rig import excite, lab_setup, play
from qblox.vendors import HAS_MODULE_LINES, SLOTS, answer_with, behind_its_back, make_dummy, qi
from ses_control.backend import connect, create_backend, plan_batches
from ses_control.core.errors import RunError, SesWarning
from ses_instruments.qblox.parameters import treatment

LEFT_ON = {
    "module1.out1_fir_config": "enabled",
    "module1.out1_exp0_config": "enabled",
    "module1.out2_ihp_config": "enabled",
    "module1.out0_net_zero_pulse_en": True,
    "module1.sequencer0.real_mode_en": True,
    "module1.sequencer1.mod_en_awg": True,
    "module1.sequencer1.gain_awg_path0": 0.5,
    "module1.sequencer2.cont_mode_en_awg_path0": True,
    "module1.sequencer2.upsample_rate_awg_path1": 3,
    "module1.sequencer2.mixer_corr_gain_ratio": 2.0,
    "module2.out0_lo_freq": 4e9,
    "module2.marker1_inv_en": True,
    "module2.sequencer0.offset_awg_path1": 0.25,
    "module2.sequencer0.nco_phase_offs": 90,
    "module2.sequencer1.nco_prop_delay_comp_en": True,
    "module2.sequencer4.marker_ovr_value": 3,
    "module3.sequencer0.demod_en_acq": False,
    "module3.sequencer0.integration_length_acq": 4,
    "module3.sequencer1.thresholded_acq_marker_en": True,
    "module3.sequencer1.thresholded_acq_trigger_en": True,
    "module4.sequencer2.sync_en": True,
}


def parts_of(cluster):
    modules = cluster.get_connected_modules().values()
    return [cluster, *modules, *(each for module in modules for each in module.sequencers)]


def by_path(cluster):
    return {
        ".".join(parameter.name_parts[1:]): parameter
        for part in parts_of(cluster)
        for parameter in part.parameters.values()
    }


@pytest.fixture
def answered(dummy, monkeypatch):
    answer_with(monkeypatch, dummy.module3, np.ones((1, 2)))


def test_every_parameter_of_the_driver_is_classified(dummy):
    names = {name for part in parts_of(dummy) for name in part.parameters}
    assert len(names) > 100
    assert sorted(name for name in names if treatment(name) is None) == []


@pytest.mark.usefixtures("answered")
def test_what_others_set_between_two_batches_is_set_back(lab, dummy, lab_station):
    found = by_path(dummy)
    changed = {found[path]: value for path, value in LEFT_ON.items() if path in found}
    assert len(changed) == len(LEFT_ON) or not HAS_MODULE_LINES
    with connect(create_backend(lab, lab_station)) as connection:
        play(connection, (excite(lab, 0), 1))
        wanted = {parameter: parameter() for parameter in changed}
        for parameter, value in changed.items():
            assert wanted[parameter] != value, parameter
            behind_its_back(parameter, value)
        play(connection, (excite(lab, 0), 1))
        assert {parameter: parameter() for parameter in changed} == wanted


def test_stopping_and_parking_do_not_trust_the_drivers_cache(lab, dummy, lab_station):
    with connect(create_backend(lab, lab_station)) as connection:
        connection.hold(np.zeros(3))
        behind_its_back(dummy.module2.out1_lo_en, True)
        behind_its_back(dummy.module3.sequencer0.marker_ovr_value, 3)
        behind_its_back(dummy.module1.out0_offset, 0.01)
        connection.backend.set_biases(np.zeros(3))
        assert dummy.module1.out0_offset() == 0
    assert not dummy.module2.out1_lo_en()
    assert dummy.module3.sequencer0.marker_ovr_value() == 0


@pytest.mark.usefixtures("answered")
def test_no_sequencer_is_left_to_stall_the_next_user(lab, dummy, lab_station):
    with connect(create_backend(lab, lab_station)) as connection:
        play(connection, (excite(lab, 0), 1))
        assert dummy.module1.sequencer0.sync_en()
    assert not any(each() for path, each in by_path(dummy).items() if path.endswith("sync_en"))


def test_the_labs_own_settings_are_stored_as_the_cluster_has_them(lab, dummy, lab_station):
    behind_its_back(dummy.module2.out1_att, 12)
    with connect(create_backend(lab, lab_station)):
        module = dummy.snapshot(update=False)["submodules"]["module2"]
    assert module["parameters"]["out1_att"]["value"] == 12
    assert module["parameters"]["out1_latency"]["value"] == 0


@pytest.mark.usefixtures("answered")
def test_nothing_plays_once_a_reset_has_taken_the_labs_attenuation(lab, dummy, lab_station):
    dummy.module2.out1_att(12)
    with connect(create_backend(lab, lab_station)) as connection:
        play(connection, (excite(lab, 0), 1))
        behind_its_back(dummy.module2.out1_att, 0)
        with pytest.raises(RunError, match=r"cluster1.module2.out1_att is 0, and was 12"):
            play(connection, (excite(lab, 0), 1))


def test_an_unknown_setting_is_named_and_stored(lab, dummy, lab_station, monkeypatch):
    monkeypatch.setattr(dummy.module1, "parameters", dict(dummy.module1.parameters))
    dummy.module1.add_parameter("out0_new_filter", get_cmd=lambda: "on", set_cmd=pytest.fail)
    with (
        pytest.warns(SesWarning, match="does not know: out0_new_filter. They stay as they are"),
        connect(create_backend(lab, lab_station)),
    ):
        assert dummy.module1.out0_new_filter.cache.get(get_if_invalid=False) == "on"


def test_an_error_in_a_modules_own_queue_spoils_the_batch(lab, dummy, lab_station, monkeypatch):
    answer_with(monkeypatch, dummy.module3, np.ones((1, 2)))
    queue = dummy._transport._modules["2"]
    monkeypatch.setattr(
        dummy.module3.sequencer1, "arm_sequencer", lambda: queue._system_error.append("Planted.")
    )
    with pytest.raises(RunError, match="Planted"), connect(create_backend(lab, lab_station)) as c:
        play(c, (excite(lab, 0), 1))


@pytest.mark.usefixtures("answered")
def test_mixers_marker_and_trace_pass_the_driver(tmp_path, dummy, lab_station):
    options = """options:
  scope_marker: cluster1.module1.marker3
  mixers: {d1: {offset_i: 12 mV, offset_q: -3 mV, gain: 1.25, phase: -4 deg}, r2: auto}"""
    setup = lab_setup(tmp_path, ("options:", options))
    samples = np.repeat([(0.0, 0.0), (0.25, -0.125)], [104, 16_280], axis=0)
    scope = qi.DummyScopeAcquisitionData(samples.tolist(), (False, True), (1, 1))
    dummy.module3.sequencer0.set_dummy_scope_acquisition_data(scope)
    with connect(create_backend(setup, lab_station)) as connection:
        (batch,) = plan_batches(connection.backend, [(excite(setup, 0), 1)])
        with pytest.warns(SesWarning, match="input of cluster1.module3 was beyond its range"):
            trace = connection.trace(batch.parts[0], None)
    assert trace.volts[0, 99:101] == pytest.approx([0, 0.25 - 0.125j], abs=1e-3)
    module, sequencer = dummy.module2, dummy.module2.sequencer0
    assert (module.out0_offset_path0(), module.out0_offset_path1()) == pytest.approx((12, -3))
    assert sequencer.mixer_corr_gain_ratio() == 1.25
    assert sequencer.mixer_corr_phase_offset_degree() == pytest.approx(-4)
    assert dummy.module1.marker3_fir_config() == "bypassed"

    routines = [each for each in dummy._transport.get_cmd_hist() if "CALIB" in each]
    assert [each.split(":")[2] for each in routines] == ["LO", "SIDEbands", "SIDEbands"]


@pytest.mark.skipif(not HAS_MODULE_LINES, reason="The dummy has one firmware before 1.3.")
def test_a_new_driver_runs_on_firmware_that_lacks_its_settings(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = make_dummy(qi.types.DummyConfiguration(SLOTS, sw_scpi_version=(1, 0)))
    answer_with(monkeypatch, old.module3, 1_000 * np.ones((1, 2)))
    with connect(create_backend(lab, Station(old, default=False, update_snapshot=False))) as opened:
        assert play(opened, (excite(lab, 0), 1))[0] == pytest.approx(1)
