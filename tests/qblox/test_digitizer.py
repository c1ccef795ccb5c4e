"""The QRM on an external trigger, simulated."""

import numpy as np
import pytest
from qcodes.instrument import Instrument

from qblox.rig import edited
from ses_control.core.errors import InputError, RunError
from ses_instruments.qblox.digitizer import QrmDigitizer
from ses_instruments.rack import Rack

TONES = [6.8e9, 6.85e9]
POINTS = np.random.default_rng(0).normal(size=(100, 2, 2)) @ [1e-3, 1e-3j]


def create(folder, signal, modules="cluster1.module4", qubits=2):
    options = f"options:\n  qrm: {{modules: [{modules}], oscillator: 6.7 GHz}}"
    setup = edited(folder, ("options:", options), qubits=qubits)
    return QrmDigitizer(setup, ("options", "qrm"), signal)


@pytest.fixture(scope="module")
def digitizer(tmp_path_factory):
    digitizer = create(tmp_path_factory.mktemp("qrm"), lambda: None)
    digitizer.open(Rack(digitizer.setup))
    digitizer.close()  # frees the name; a simulated Cluster works on
    assert not Instrument.exist("cluster1")
    return digitizer


def acquire(digitizer, arriving, window=1e-6):
    digitizer.signal = lambda: arriving
    digitizer.arm(TONES, window, 100)
    return digitizer.fetch(0.5)


@pytest.mark.parametrize("window", [20e-9, 1e-6, 100e-6])
def test_each_trigger_gives_one_point_in_volts(digitizer, window):
    assert acquire(digitizer, POINTS, window) == pytest.approx(POINTS)


@pytest.mark.parametrize("arriving", [None, POINTS[:99]])
def test_missing_triggers_time_out_and_the_next_run_works(digitizer, arriving):
    message = r"module4.sequencer0 timed out: it is still RUNNING after 500 ms. Fewer than 100 trig"
    with pytest.raises(RunError, match=message):
        acquire(digitizer, arriving)
    digitizer.stop()
    assert digitizer.clusters.drivers["cluster1"].module4.sequencer0.run_state == "STOPPED"
    assert not digitizer.clusters.drivers["cluster1"].ext_trigger_input_trigger_en()
    assert acquire(digitizer, POINTS) == pytest.approx(POINTS)


def test_the_trigger_input_is_enabled_again_after_a_reset(digitizer):
    digitizer.clusters.drivers["cluster1"].reset()
    assert acquire(digitizer, POINTS) == pytest.approx(POINTS)


@pytest.mark.parametrize(
    ("tones", "window", "period", "message"),
    [
        ([6.8e9, 7.3e9], 1e-6, 1e-4, "r2 needs 7.3 GHz, more than 500 MHz from its oscillator"),
        (TONES, 1.002e-6, 1e-4, "multiples of 4 ns"),
        (TONES, 20e-9, 250e-9, "needs 1.808 µs for each shot, but one comes every 250 ns"),
    ],
)
def test_what_it_cannot_hear_is_refused(digitizer, tones, window, period, message):
    with pytest.raises(InputError, match=message):
        digitizer.check(tones, window, period)


def test_it_holds_two_bins_for_each_shot(digitizer):
    with pytest.raises(InputError, match="records 1 to 65,536 shots, not 65,537"):
        digitizer.arm(TONES, 1e-6, digitizer.capacity() + 1)


def test_seven_qubits_need_two_modules(tmp_path):
    with pytest.raises(InputError, match="A QRM reads 6 qubits, and the setup has 7"):
        create(tmp_path, None, qubits=7)
    two = create(tmp_path, None, "cluster1.module4, cluster1.module6", qubits=7)
    assert [module.slot for module in two.clusters.modules] == [4, 6]


def test_a_real_one_needs_an_address(tmp_path):
    digitizer = create(tmp_path, None)
    with pytest.raises(InputError, match="cluster1 needs its IP address"):
        digitizer.open(Rack(digitizer.setup))
