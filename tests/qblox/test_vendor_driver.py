"""The backend and the digitizer as in a lab, on the vendor's driver with its dummy transport."""

import re

import numpy as np
import pytest
from qcodes.instrument import Instrument

from qblox.rig import awkward, excite, lab_setup, play
from qblox.vendors import answer_with, qi
from ses_control.backend import connect, create_backend
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_instruments.qblox.digitizer import QrmDigitizer
from ses_instruments.qblox.reference import Reference
from ses_instruments.rack import Rack


def test_two_batches_pass_the_driver_and_its_assembler(lab, dummy, lab_station, monkeypatch):
    points = np.array([[0.25, -0.5j], [0.125 + 0.125j, 0], [-0.25, 0.5]])
    answer_with(monkeypatch, dummy.module3, 1_000 * points)
    dummy.module4.sequencer2.sync_en(True)
    dummy.module1.out1_exp0_config("enabled")
    dummy.module3.sequencer1.nco_prop_delay_comp_en(True)
    dummy.module3.sequencer1.thresholded_acq_trigger_en(True)
    with connect(create_backend(lab, lab_station)) as connection:
        play(connection, (excite(lab, 0), 3))  # the dummy rejects a port that is connected twice
        iq = play(connection, (awkward(lab, 200_000), 2), (excite(lab, 1), 1))
        assert dummy.module2.out1_lo_en()
        assert dummy.module2.sequencer1.marker_ovr_value() == 0b10
    assert np.concatenate(iq) == pytest.approx(points)
    assert [dummy.module1.sequencers[2].parameters[f"connect_out{k}"]() for k in range(4)] == [
        *("off", "off", "I", "off")
    ]
    assert dummy.module3.sequencer1.connect_acq() == "in0"
    assert dummy.module2.out0_lo_freq() == 5.6e9
    assert dummy.module1.out1_exp0_config() == "bypassed"
    assert not dummy.module4.sequencer2.sync_en()
    assert not dummy.module3.sequencer1.nco_prop_delay_comp_en()
    assert not dummy.module3.sequencer1.thresholded_acq_trigger_en()
    assert not dummy.module2.out1_lo_en()
    assert not dummy.module3.out0_in0_lo_en()
    assert dummy.module1.out0_offset() == pytest.approx(lab.device.parking[0])


def test_opening_and_identifying_only_ask(lab, dummy, lab_station):
    main = dummy._transport
    histories = [each.get_cmd_hist() for each in (main, *filter(None, main._modules.values()))]
    for history in histories:
        history.clear()
    with connect(create_backend(lab, lab_station)) as connection:
        identity = connection.backend.identify()["cluster1"]
    assert re.search(r"firmware 0\.0\.0\S*, slots 1: QCM, 2: QCM-RF, 3: QRM-RF, 4: QRM$", identity)
    assert (sent := [command for history in histories for command in history])
    assert [command for command in sent if "?" not in command] == []


@pytest.mark.parametrize(("slot", "found"), [(4, "a QRM"), (9, "empty")])
def test_the_wrong_module_is_named(tmp_path, lab_station, slot, found):
    setup = lab_setup(tmp_path, ("c1_2: cluster1.module1", f"c1_2: cluster1.module{slot}"))
    message = f"cluster1.module{slot} is {found}, but the setup needs a QCM there"
    with pytest.raises(RunError, match=message), connect(create_backend(setup, lab_station)):
        pass


def test_errors_of_earlier_use_are_noted_and_not_blamed_on_the_run(lab, dummy, lab_station):
    dummy._transport._system_error.append("Left over.")
    with (
        pytest.warns(SesWarning, match="cluster1 held errors from earlier use: .*Left over"),
        connect(create_backend(lab, lab_station)) as connection,
    ):
        connection.backend.set_biases(np.zeros(3))


def test_a_sequencer_that_never_stops_times_out_in_seconds(lab, dummy, lab_station, monkeypatch):
    monkeypatch.setattr(dummy.module1.sequencer2, "start_sequencer", lambda: None)
    message = r"cluster1.module1.sequencer2 timed out: it is still ARMED after 50.2 ms"
    with (
        pytest.raises(RunError, match=message),
        connect(create_backend(lab, lab_station)) as opened,
    ):
        play(opened, (excite(lab, 0), 1))


def test_an_offline_setup_refuses_a_cluster_that_is_not_simulated(setup, lab_station):
    with (
        pytest.raises(InputError, match="the Station's cluster1 is not simulated"),
        connect(create_backend(setup, lab_station)),
    ):
        pass


class Line(Instrument):
    """A lab's own class for a Cluster: a connection to the one dummy, which can be cut."""

    METHODS = (
        "get_num_system_error",
        "get_system_status",
        "get_connected_modules",
        "clear_sequencer_flags",
    )
    far_end = None
    refusing = False
    dialled = ()

    def __init__(self, name, identifier):
        Line.dialled += (identifier,)
        if Line.refusing:
            raise ConnectionRefusedError("Connection refused")
        super().__init__(name)
        self.submodules = dict(Line.far_end.submodules)
        for method in Line.METHODS:
            setattr(self, method, getattr(Line.far_end, method))

    def close(self):
        self.remove_instance(self)


@pytest.fixture
def declared(tmp_path, dummy, monkeypatch):
    monkeypatch.setattr(qi, "Cluster", Line)
    monkeypatch.setattr(Line, "far_end", dummy)
    monkeypatch.setattr(Line, "dialled", ())
    return lab_setup(tmp_path)


@pytest.mark.parametrize("cut", [BrokenPipeError("Broken pipe"), KeyboardInterrupt()])
def test_a_broken_exchange_is_followed_by_a_new_connection(declared, dummy, monkeypatch, cut):
    def upload(*arguments, **options):
        raise cut

    monkeypatch.setattr(dummy.module1.sequencer0.sequence, "set", upload)
    with pytest.raises((RunError, KeyboardInterrupt)), connect(create_backend(declared)) as opened:
        play(opened, (excite(declared, 0), 1))
    assert Line.dialled == ("127.0.0.1", "127.0.0.1")
    assert not dummy.module2.out0_lo_en()
    assert not Instrument.exist("cluster1")


def test_a_cluster_that_stays_away_is_reported_as_not_safe(declared, dummy, monkeypatch):
    def upload(*arguments, **options):
        monkeypatch.setattr(Line, "refusing", True)
        raise TimeoutError("timed out")

    monkeypatch.setattr(dummy.module1.sequencer0.sequence, "set", upload)
    with (
        pytest.raises(RunError, match=r"cluster1.module1.sequencer0: timed out") as caught,
        connect(create_backend(declared)) as opened,
    ):
        play(opened, (excite(declared, 0), 1))
    assert "NOT reached" in caught.value.__notes__[0]
    assert len(Line.dialled) == 16  # three tries, and not one for each module and step


def test_the_digitizer_passes_the_driver_and_its_assembler(
    tmp_path, dummy, lab_station, monkeypatch
):
    options = "options:\n  qrm: {modules: [cluster1.module4], oscillator: 6.7 GHz}"
    setup = lab_setup(tmp_path, ("options:", options))
    digitizer = QrmDigitizer(setup, ("options", "qrm"))
    points = np.array([[0.25, -0.5j], [0.125j, 0]])
    bursts, tones = Reference([100e6, -50e6], 500, 1e9, 0.35).heard(points)
    answer_with(monkeypatch, dummy.module4, 528 * np.hstack([bursts, tones]).reshape(4, 2))
    digitizer.open(Rack(setup, lab_station))
    digitizer.arm([6.8e9, 6.65e9], 500e-9, 2)
    assert digitizer.fetch(1.0) == pytest.approx(points)
    sequencer = dummy.module4.sequencer1
    assert (sequencer.connect_acq_I(), sequencer.connect_acq_Q()) == ("in0", "in1")
    assert sequencer.integration_length_acq() == 528
    program = sequencer.sequence.cache()["program"]
    assert "set_freq -200000000\n" in program
    assert "wait_trigger 15,4" in program
    digitizer.stop()
