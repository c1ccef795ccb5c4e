import json

import numpy as np
import pytest

from devices import FILTERS, MODE, device_of, modes_device, pairs_device, table
from labs import write_lab
from ses_control.calibration.history import differences
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.keys import merged, show_value
from ses_control.device.versions import CalibrationStore
from ses_control.setup import load_setup


def test_keys_reach_any_depth():
    device = pairs_device()
    changes = {"q1.filters.1.taus.0": 55e-9, "c2_3.curve.offset": 0.03, "strays.q2-q4": 1e5}
    new = device.updated(changes | {"q4.filters": [], "readout_crosstalk.q1.q2": 0.01})
    assert {key: new.value(key) for key in changes} == changes
    assert differences(device, new)["q1.filters.1.taus"] == ([40e-9, 600e-9], [55e-9, 600e-9])
    assert differences(device, new)["readout_crosstalk.q1.q2"] == (0, 0.01)
    assert show_value("q1.filters.1.taus.0", 55e-9) == "55 ns"
    with pytest.raises(KeyError):
        new.value("q4.filters.0.tau")


def test_the_crosstalk_for_pulses_starts_as_the_steady_one_and_leaves_the_parking_alone():
    steady = device_of(2).updated({"crosstalk.q1.q2": 0.05})
    device = steady.updated({"pulse_crosstalk.q2.q1": 0.02})
    assert device.pulse_crosstalk.tolist() == [[1, 0.05, 0], [0.02, 1, 0], [0, 0, 1]]
    np.testing.assert_array_equal(device.parking, steady.parking)
    felt = device.model.felt(np.array([1.0, 1, 0]), np.array([[1.0], [0], [0]]))
    assert felt[:, 0] == pytest.approx([2.05, 1.02, 0])
    assert device.model.swing(np.array([1.0, 1, 0]), felt)[:, 0] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("make", [pairs_device, modes_device])
def test_a_device_comes_back_from_its_json_as_it_was(make):
    device = make()
    back = Device.model_validate(json.loads(device.model_dump_json()))
    assert not differences(device, back)
    np.testing.assert_array_equal(back.parking, device.parking)


def test_later_changes_go_inside_or_replace_earlier_ones():
    values = merged({"q1.filters.0.tau": 1e-8, "q1.t1": 1e-5}, {"q1.filters": FILTERS[:1]})
    values = merged(values, {"q1.filters.0.amplitude": np.float64(0.2)})
    assert values == {"q1.t1": 1e-5, "q1.filters": [FILTERS[0] | {"amplitude": 0.2}]}
    assert FILTERS[0]["amplitude"] == -0.1


def test_versions_hold_nested_values_and_the_first_format_still_opens(tmp_path):
    path = write_lab(tmp_path, 2)
    store, written = CalibrationStore(path), load_setup(path).device
    store.folder.mkdir()
    first = {"format": 1, "number": 1, "time": "2026-01-05T10:00:00Z", "source": "chevron"}
    first |= {"values": {"c1_2.zero": 0.01, "calibrated": True}, "made_over": {"c1_2.zero": 0.0}}
    (store.folder / "0001.json").write_text(json.dumps(first))
    assert load_setup(path).device.couplers["c1_2"].zero == 0.01

    curve = table([-0.1, 0.1], coupling=np.array([-6e7, 6e7]))
    store.add(written, store.values() | {"c1_2.curve": curve, "c1_2.curve.coupling.0": -7e7}, "fit")
    assert json.loads((store.folder / "0002.json").read_text())["format"] == 2
    assert load_setup(path).device.couplers["c1_2"].curve.coupling == (-7e7, 6e7)
    assert load_setup(path, 1).device.couplers["c1_2"].curve is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c2_3.zero": 0.1}, "no effect, since c2_3 has a `curve`"),
        ({"c2_3.curve.volts.1": 5.0}, "volts must rise"),
        ({"c2_3.curve.coupling": [1e6]}, "coupling has 1 values and volts has 7"),
        ({"c2_3.curve": table([0, 1], coupling=[0, 50])}, "Give units, as in 8 MHz"),
        ({"c2_3.curve": table([0, 1], coupling=["-5 MHz", 50])}, "50 has no unit"),
        ({"c2_3.curve": {"volts": [0, 1], "coupling": [0, 5e7]}}, "`kind` is missing"),
        ({"c1_2.correction.frequency": [0] * 7}, "Only a coupler that is a mode"),
        ({"q3.correction.coupling": [0] * 7}, "only `volts` and `frequency`"),
        ({"q2.curve": table([0, 1], frequency=[5, 6])}, "as in 5.2 GHz"),
        ({"c1_2.curve": MODE | {"to_first": 110}}, "as in 110 MHz"),
        ({"strays.q1-q2": 1e5}, "q1-q2 is set already"),
        ({"strays.q1-c1_2": 1e5}, "must name two qubits or coupler modes"),
        ({"readout_crosstalk.q1.q1": 0.01}, "zeros on its diagonal"),
        ({"readout_crosstalk.q1.q2": 3}, "not per cent"),
        ({"pulse_crosstalk": np.eye(3)}, "each of the 7 flux lines"),
        ({"q1.filters.0.tau": float("nan")}, "not finite"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        pairs_device().updated(changes)
