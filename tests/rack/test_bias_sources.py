"""The stock GS200 driver as a real source, on loopback, with mock AWGs before the chip."""

import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
from qcodes.instrument import Instrument, InstrumentChannel
from qcodes.instrument_drivers.mock_instruments import DummyInstrument
from qcodes.parameters import DelegateParameter, ManualParameter, Parameter
from qcodes.station import Station
from qcodes.validators import Ints

import ses_control
from conformance import rig
from ses_control.backend import connect, create_backend
from ses_control.backend.connection import park_at
from ses_control.backend.ramps import ramp
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_instruments.offline.gs200 import EmulatedGs200
from ses_instruments.offline.scpi_server import Server

GS200 = "qcodes.instrument_drivers.yokogawa.YokogawaGS200"
GAIN, STEP, Q1 = 0.5, 0.01, np.array([1, 0, 0])


class Recording(EmulatedGs200):
    """Notes each level that it puts out. `mishap` is called with each message, and may drop it."""

    def __init__(self):
        super().__init__("1")
        self.levels, self.mishap = [], lambda message: False

    def execute(self, message, block=None):
        reply = None if self.mishap(message) else super().execute(message, block)
        self.levels.append(GAIN * self.volts())
        return reply


def lab(folder, parameter="dc1.voltage", declared="{type: absent.Driver}"):
    head = (
        f"cabling: {{q1: {{bias: {{parameter: {parameter}, gain: {GAIN} V/V}}}}}}\n"
        "safety: {timeout: 0.3 s, ramp_dwell: 0 s}\n"
        f"instruments:\n  dc1: {declared}\n"
    )
    return rig.make_lab(folder, "mock", 2, "instruments:\n", head)


@pytest.fixture
def source():
    return Recording()


@pytest.fixture
def connected(source, tmp_path):
    @contextmanager
    def open_lab():
        backend = create_backend(setup)
        backend.offline = backend.inner.offline = False
        with connect(backend) as connection:
            backend.inner.chip.sources[setup.wiring["q1"]] = source.volts
            yield connection

    with rig.no_collections(), closing(Server(source, threading.Lock())) as server:
        init = "{visalib: '@py', device_clear: false}"
        setup = lab(
            tmp_path, declared=f"{{type: {GS200}, address: '{server.address}', init: {init}}}"
        )
        yield open_lab


def play_away(connection):
    setup = connection.backend.setup
    (iq,) = rig.play(connection, [rig.excite(setup, 1, setup.device.parking + 0.04 * Q1)])
    return rig.excited(iq, setup)


def assert_ramped_to_parking(source, connection):
    assert np.abs(np.diff(source.levels)).max() <= STEP + 1e-4
    assert source.levels[-1] == pytest.approx(connection.parking[0], abs=1e-4)


def test_a_source_that_is_off_starts_from_0_v_whatever_level_it_holds(source, connected):
    with connected() as connection:
        assert "GS210" in connection.backend.identify()["dc1"]
        assert not any(source.levels)
        assert play_away(connection) == [1]
        assert "dc1" in connection.snapshot()["instruments"]
        assert source.levels[-1] == pytest.approx(connection.parking[0] + 0.04, abs=1e-4)
    assert_ramped_to_parking(source, connection)


def once(condition, action):
    """A mishap at the first message that meets the condition."""
    happened = []

    def mishap(message):
        if happened or not condition(message):
            return False
        happened.append(message)
        return action()

    return mishap


@pytest.mark.parametrize(
    ("trouble", "complaint"),
    [
        (once(lambda m: "LEV " in m, lambda: True), "was set to .* but reads"),
        (once(lambda m: "LEV?" in m, lambda: time.sleep(0.45)), "dc1: Timeout expired"),
    ],
    ids=["refused write", "late reply"],
)
def test_a_mishap_stops_the_run_and_makes_no_jump(source, connected, trouble, complaint):
    with pytest.raises(RunError, match=complaint), connected() as connection:  # noqa: PT012
        connection.hold(connection.parking - 0.05 * Q1)
        source.mishap = trouble
        play_away(connection)
    assert_ramped_to_parking(source, connection)


def test_a_mishap_while_parking_gets_another_try(source, connected):
    with pytest.warns(SesWarning, match="another try"), connected() as connection:  # noqa: PT031
        play_away(connection)
        source.mishap = once(lambda message: "LEV " in message, lambda: True)
    assert_ramped_to_parking(source, connection)


def test_a_source_that_trips_during_a_ramp_starts_again_from_0_v(source, connected):
    with pytest.raises(RunError, match="went off during"), connected() as connection:  # noqa: PT012
        connection.hold(connection.parking + 0.1 * Q1)
        source.mishap = once(lambda message: "LEV " in message, lambda: source.set("on", 0))
        connection.hold(connection.parking + 0.2 * Q1)
    del source.levels[: np.flatnonzero(np.equal(source.levels, 0))[-1]]
    assert_ramped_to_parking(source, connection)


def test_a_batch_under_a_source_that_went_off_is_not_kept(source, connected):
    def go_off():
        source.set("on", 0)
        return source.volts()

    with pytest.raises(RunError, match=r"puts out 0 V.*not kept"), connected() as connection:  # noqa: PT012
        connection.backend.inner.chip.sources[connection.backend.setup.wiring["q1"]] = go_off
        play_away(connection)


def test_a_source_is_ramped_to_0_v_though_the_awgs_do_not_open(source, connected, monkeypatch):
    def unplugged():
        raise RunError("The AWGs are unplugged.")

    with connected() as connection:
        play_away(connection)
    assert abs(source.levels[-1]) > 5 * STEP
    backend = create_backend(connection.backend.setup)
    backend.offline = backend.inner.offline = False
    monkeypatch.setattr(backend.inner, "open", unplugged)
    with pytest.raises(RunError, match="unplugged") as failure:
        park_at(backend, np.zeros(3))
    assert source.levels[-1] == 0
    assert np.abs(np.diff(source.levels)).max() <= STEP + 1e-4
    assert "Not known to be at 0 V: q1, q2, c1_2." in failure.value.__notes__[-1]


def test_offline_no_source_is_contacted(source, tmp_path):
    with closing(Server(source, threading.Lock())) as server:
        for number, kind in enumerate([GS200, "qcodes_contrib_drivers.drivers.QDevil.QDAC2.QDac2"]):
            declared = f"{{type: {kind}, address: '{server.address}'}}"
            with connect(create_backend(lab(tmp_path / str(number), declared=declared))) as opened:
                assert play_away(opened) == [1]
    assert not source.levels


def test_offline_a_live_source_has_to_be_a_mock(tmp_path):
    millivolts = []
    level = Parameter("dc1", unit="mV", set_cmd=millivolts.append, initial_cache_value=0.0)
    setup, station = lab(tmp_path, "dc1"), Station(level, default=False)
    with pytest.raises(InputError, match="dc1 may be real"):
        ses_control.park(setup, station=station)
    assert not millivolts
    level.simulated = True
    parked = ses_control.park(setup, station=station)
    assert millivolts[-1] == pytest.approx(1e3 * parked["q1"] / GAIN)


@pytest.mark.parametrize(
    ("parameter", "change", "complaint"),
    [
        ("dc1.ch1", {"unit": "A"}, "dc1.ch1 is in A, so it is not known to be a voltage"),
        ("dc1.ch1", {"scale": 10}, "dc1.ch1 has scale = 10"),
        ("dc1.ch9", {}, "dc1.ch9 is no parameter"),
        ("mock_awg1.ch2.offset", {}, "belongs to the mock backend"),
    ],
)
def test_a_parameter_that_cannot_hold_a_bias_is_refused(tmp_path, parameter, change, complaint):
    with closing(DummyInstrument("dc1", gates=["ch1"])) as dac:
        for key, value in change.items():
            setattr(dac.ch1, key, value)
        with pytest.raises(InputError, match=complaint):
            ses_control.park(lab(tmp_path, parameter), station=Station(dac, default=False))
        assert dac.ch1.cache.raw_value == 0


def test_a_setup_may_set_only_the_channels_beside_its_own(tmp_path):
    def declaring(path):
        declared = f"{{type: a.B, parameters: {{{path}: {{initial_value: 1}}}}}}"
        return lab(tmp_path / path, "dc1.ch01.dc_constant_V", declared)

    assert create_backend(declaring("ch02.dc_constant_V")).owns("dc1", "ch01.dc_constant_V")
    for path in ("ch01.dc_constant_V", "ch01.output_range", "channels.dc_constant_V", "reset"):
        with pytest.raises(InputError, match=f"would change dc1.{path}"):
            create_backend(declaring(path))


@pytest.mark.parametrize(
    ("parameter", "sections", "key"),
    [
        ("voltage", "parameters: {voltage: {unit: mV}}", "unit"),
        ("output_level", "parameters: {voltage: {unit: mV}}", "unit"),
        ("flux", "add_parameters: {flux: {source: voltage, unit: mV}}", "unit"),
        ("flux", "add_parameters: {flux: {source: voltage, scale: 10}}", "scale"),
        ("b", "add_parameters: {a: {source: voltage, offset: 1}, b: {source: a}}", "offset"),
    ],
)
def test_no_key_rescales_a_bias_on_its_way_to_the_source(tmp_path, parameter, sections, key):
    with pytest.raises(InputError, match=f"`{key}` would rescale dc1.{parameter}"):
        create_backend(lab(tmp_path, f"dc1.{parameter}", f"{{type: {GS200}, {sections}}}"))


def test_a_bias_may_have_a_name_of_the_labs_own(tmp_path):
    sections = (
        "parameters: {voltage: {unit: V}}, "
        "add_parameters: {flux: {source: voltage}, view: {source: flux, unit: mV, scale: 0.001}}"
    )
    with connect(create_backend(lab(tmp_path, "dc1.flux", f"{{type: {GS200}, {sections}}}"))) as on:
        assert play_away(on) == [1]


class Dac(Instrument):
    """Two channels behind one switch. It is off, and holds levels from earlier use."""

    simulated = True

    def __init__(self):
        super().__init__("dc1")
        self.levels = []
        self.add_parameter(
            "output", set_cmd=lambda on: self.note(f"{on}"), initial_cache_value=0, vals=Ints(0, 1)
        )
        for name in ("ch1", "ch2"):
            channel = self.add_submodule(name, InstrumentChannel(self, name))
            channel.add_parameter("volts", ManualParameter, unit="V", initial_value=7.0)

    def get_idn(self):
        return {}

    def note(self, on):
        self.levels.append((int(on) * self.ch1.volts(), int(on) * self.ch2.volts()))


@pytest.fixture
def dac():
    with closing(Dac()) as made:
        yield made


def park_both(folder, first, second, *components):
    cabling = f"cabling: {{q1: {{bias: {first}}}, q2: {{bias: {second}}}}}\ninstruments:\n"
    setup = rig.make_lab(folder, "mock", 2, "instruments:\n", cabling)
    return ses_control.park(setup, station=Station(*components, default=False))


@pytest.mark.parametrize("switch", ["", ", switch: dc1.output"])
def test_a_shared_switch_waits_for_every_level(tmp_path, dac, switch):
    parked = park_both(tmp_path, *(f"{{parameter: dc1.ch{n}.volts{switch}}}" for n in (1, 2)), dac)
    (first,) = dac.levels
    assert np.abs(first).max() <= STEP
    assert [dac.ch1.volts(), dac.ch2.volts()] == pytest.approx([parked["q1"], parked["q2"]])


def test_a_live_delegate_is_followed_to_its_source(tmp_path, dac):
    flux = DelegateParameter("flux", source=dac.ch1.volts)
    flux.simulated, second = True, "{parameter: dc1.ch2.volts}"
    for key, value in {"scale": 10, "offset": 0.7, "unit": "mV"}.items():
        setattr(flux, key, value)
        with pytest.raises(InputError, match=f"flux has {key} = {value}"):
            park_both(tmp_path / key, "{parameter: flux}", second, flux, dac)
        setattr(flux, key, None)
    with pytest.raises(InputError, match="q2 and q1 are both biased by dc1_ch1_volts"):
        park_both(tmp_path / "twice", "{parameter: flux}", "{parameter: dc1.ch1.volts}", flux, dac)
    assert (dac.output(), dac.ch1.volts()) == (0, 7)
    ses_control.park(lab(tmp_path / "plain", "flux"), station=Station(flux, default=False))
    assert dac.output() == 1


def test_a_source_that_was_turned_into_a_current_source_gets_no_level(source, connected):
    with pytest.raises(RunError, match="in CURR mode"), connected() as connection:  # noqa: PT012
        source.set("function", "CURR")
        play_away(connection)
    assert not any(source.levels)


def test_a_bias_passes_from_the_awg_to_the_source_within_the_limit_and_the_step():
    """Seeded, for a tee that adds the AWG's steady volts, and for one that blocks them."""
    rng, lines = np.random.default_rng(0), 50
    held = rng.uniform(-0.5, 0.5, (2, lines))
    held[0] -= held[1]
    target, seen = rng.choice([-0.5, 0.5, 0.1], lines), [held.copy()]

    class Holder:
        def __init__(self, row):
            self.row = row

        def biases(self):
            return held[self.row].copy()

        def set_biases(self, volts):
            held[self.row] = volts
            seen.append(held.copy())

    held[0, :10] = 0.5 - held[1, :10]  # on the limit from the start
    seen[0] = held.copy()
    jumps = [held.copy() for _ in ramp([(Holder(0), 0 * target), (Holder(1), target)], STEP)]
    np.testing.assert_allclose(held, [0 * target, target], atol=1e-12)
    for passed in (1, 0):
        assert np.abs(np.array([passed, 1]) @ seen).max() <= 0.5 + 1e-12
        assert np.abs(np.diff(np.array([passed, 1]) @ jumps, axis=0)).max() <= STEP + 1e-12
