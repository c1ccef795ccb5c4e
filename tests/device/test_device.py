import numpy as np
import pytest

from labs import edit, make_lab, write_lab
from ses_control.core.errors import InputError
from ses_control.setup import load_setup


@pytest.fixture
def device(tmp_path):
    return make_lab(tmp_path, 4, chip="realistic", calibrated=True).device


def test_the_transfer_curves_invert_exactly(device):
    hertz = np.random.default_rng(0).uniform(-50e6, 50e6, (10, 20))
    model = device.model
    volts = model.unmix(model.volts_for(hertz))
    np.testing.assert_allclose(model.hertz_at(model.mix(volts)), hertz, atol=1e-3)


def test_an_update_is_validated_and_leaves_the_original_alone(device):
    before = device.value("crosstalk.q1.c1_2")
    new = device.updated({"crosstalk.q1.c1_2": 0.2, "c1_2.zero": 0.01})
    assert (new.crosstalk[0, 4], new.couplers["c1_2"].zero) == (0.2, 0.01)
    assert device.crosstalk[0, 4] == before != 0.2
    with pytest.raises(InputError, match=r"q2.*above twice t1"):
        device.updated({"q2.t1": 1e-6})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  q2: mock_awg1.ch2", "  q2: mock_awg1.ch1", r"line \d+: q2 and q1 are both wired to"),
        ("  c1_2: mock_awg1.ch4\n", "", "c1_2 is not wired"),
        ("  q2: mock_awg1.ch2", "  q7: mock_awg1.ch2", "has no line q7"),
        ("  couplers:\n", "  couplers:\n    c2_1: {}\n", "no c2_1 on this chip"),
        ("parking_frequency: 5.5 GHz", "parking_frequency: 6.5 GHz", "q1 tops out at 6 GHz"),
        ("g_max: 50 MHz", "g_max: 50", "MHz"),
        ("strength: 80 MHz", "strength: 80", "is no coupling"),
        ("  calibrated: true", "  crosstalk: [[1, 0], [0, 1]]", "each of the 6 flux lines"),
    ],
)
def test_a_bad_setup_is_refused_with_its_cause(tmp_path, old, new, message):
    path = write_lab(tmp_path, 3)
    edit(path, old, new)
    with pytest.raises(InputError, match=message):
        load_setup(path)
