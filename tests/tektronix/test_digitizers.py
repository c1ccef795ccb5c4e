"""The Qblox QRM and the manual's example as digitizers. Other tests use the mock one."""

import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from qcodes.instrument import Instrument

import labs
import tektronix_faults as faults
from conformance import rig
from ses_control.backend import Part, connect
from ses_control.core.errors import InputError, RunError
from ses_instruments.chip import Chip, Trace, read_truth
from ses_instruments.qblox.reference import Reference
from ses_instruments.tektronix.emulator import Readings
from tektronix.rack import MOCK, option, real_rack

MOCK_SETTINGS = "{instrument: mock_digitizer}"
OSCILLATOR = 6.8375e9
QRM = (
    *(MOCK, "ses_instruments.qblox.digitizer.QrmDigitizer"),
    *(MOCK_SETTINGS, f"{{modules: [cluster1.module2], oscillator: {OSCILLATOR}}}"),
    *("\ninstruments:\n", "\ninstruments:\n  cluster1: {type: qblox_instruments.Cluster}\n"),
)
CARD = (
    *(MOCK, "my_lab.Card"),
    *(MOCK_SETTINGS, f"{{instrument: card, oscillator: {OSCILLATOR}}}"),
    *("\ninstruments:\n", "\ninstruments:\n  card: {type: my_lab.FastCard}\n"),
)


@pytest.fixture(autouse=True)
def my_lab(monkeypatch):
    example = Path(__file__).parents[2] / "configs" / "digitizers" / "my_lab.py"
    module = ModuleType("my_lab")
    monkeypatch.setitem(sys.modules, "my_lab", module)
    exec(example.read_text(encoding="utf-8"), vars(module))
    return module


@pytest.mark.parametrize(("digitizer", "name"), [(QRM, "cluster1"), (CARD, "card")])
def test_offline_it_reads_each_part_and_is_named_when_shots_are_missing(
    impatient_lab, digitizer, name
):
    backend = impatient_lab(*digitizer)
    setup = backend.setup
    with connect(backend) as connection:
        assert name in backend.identify()
        results = rig.play(connection, [rig.excite(setup, 1), rig.excite(setup, 0)], [7, 3])
        assert [(len(iq), rig.excited(iq, setup)) for iq in results] == [(7, [1]), (3, [0])]
        assert np.abs(results[0]) == pytest.approx(0.25 * 0.02, abs=1e-3)
        with pytest.MonkeyPatch.context() as patch:
            faults.short_acquisition(backend, patch)
            with pytest.raises(RunError, match=name):
                rig.play(connection, [rig.excite(setup, 0)])
    rig.assert_safe(faults.state(backend), backend)


@pytest.mark.parametrize("rate", ["1 GHz", "2.5 GHz"])
def test_the_qrms_triggers_slip_and_its_reference_undoes_that(lab, monkeypatch, rate):
    """The mock digitizer, whose window never slips, tells what the points should be."""
    faster = ("sample_rate: 1 GHz", f"sample_rate: {rate}")
    steady, backend, raw = lab(*faster), lab(*faster, *QRM), []
    shot = rig.shot(backend.setup, drive={1: [rig.pulse(backend.setup, 1)]}, readout=61)
    later = replace(shot, readout=replace(shot.readout, delay=7))
    applied = Reference.applied

    def spy(self, bursts, tones, names):
        raw.append(tones[:280] / self.length)
        return applied(self, bursts, tones, names)

    monkeypatch.setattr(Reference, "applied", spy)
    with connect(steady) as connection:
        (wanted,) = rig.play(connection, [shot], 280)
    with connect(backend) as connection:
        results = rig.play(connection, [shot, later], 280)
    size = np.abs(wanted.mean(axis=0, dtype=complex))
    assert np.abs(raw[0]).mean(axis=0) == pytest.approx(size, rel=0.03)
    assert abs(raw[0][:, 0].mean()) < 0.1 * size[0], "at 37.5 MHz, 28 ns are a whole turn"
    for iq in results:
        assert iq.mean(axis=0) == pytest.approx(wanted.mean(axis=0), abs=0.015 * size.max())
        assert (iq.std(axis=0) < 1.2 * wanted.std(axis=0)).all()


@pytest.mark.parametrize(("digitizer", "slack"), [((), 1), (QRM, 15)], ids=["mock", "qrm"])
def test_a_trace_begins_with_the_tones_and_is_not_averaged_away(lab, digitizer, slack):
    backend = lab(*digitizer)
    shot = rig.shot(backend.setup)
    shot = replace(shot, readout=replace(shot.readout, amplitudes=(0.2, 0), delay=400))
    with connect(backend) as connection:
        trace = connection.trace(Part(0, shot, 2800), np.random.default_rng(0))
    (volts,) = trace.volts
    lit = np.flatnonzero(np.abs(volts) > 0.025)
    assert (trace.sample_rate, len(volts)) == (1e9, 4400)
    assert [lit[0], lit[-1]] == pytest.approx([0, 999], abs=slack)
    tone = volts[20:980] * np.exp(-2j * np.pi * (6.8e9 - OSCILLATOR) * 1e-9 * np.arange(960))
    assert abs(tone.mean()) == pytest.approx(0.25 * 0.2, rel=0.01)


def test_a_digitizer_without_traces_says_what_it_lacks(lab):
    backend = lab(*CARD)
    with pytest.raises(InputError, match="Give Card the methods"), connect(backend) as connection:
        connection.trace(Part(0, rig.shot(backend.setup), 1), np.random.default_rng(0))


def test_a_qrm_without_the_reference_or_the_sources_oscillator_is_refused(lab, monkeypatch):
    apart = lab(*QRM, f"oscillator: {OSCILLATOR}", "oscillator: [6.8 GHz]")
    with pytest.raises(InputError, match=r"mixer is at 6.8 GHz and readout1 at 6.8375 GHz"):
        apart.demand(rig.shot(apart.setup), 1)
    backend = lab(*QRM)
    monkeypatch.setattr(Trace, "volts", lambda self, length: np.zeros(length))
    with pytest.raises(RunError, match="no steady phase reference"), connect(backend) as connection:
        rig.play(connection, [rig.shot(backend.setup)])


def test_a_real_setup_uses_its_addresses_and_the_labs_own_card(lab, my_lab, tmp_path):
    """The test plays the lab: it serves the instruments, and the card records their chip."""
    tones = np.array([6.8e9, 6.85e9])

    class FastCard(Instrument):
        def sample_rate(self):
            return 1e9

        def arm(self, records, samples):
            self.samples = samples

        def read(self, timeout):
            ((outputs, shots),) = bench.shots(self.samples, [("readout1", f) for f in tones])
            waves = np.exp(2j * np.pi * np.outer(tones - OSCILLATOR, np.arange(self.samples)) / 1e9)
            return chip.measure(outputs, shots, np.random.default_rng(0)) @ waves

        def abort(self):
            pass

    my_lab.FastCard = FastCard
    with real_rack(lab, Readings(offset_holds=True)) as (bench, edits):
        backend = lab(*edits, *CARD, *option("offset_check: [awg2]"))
        chip = Chip(read_truth(tmp_path / "chip.yaml"))
        assert not backend.offline
        (iq,) = labs.play(backend.setup, [rig.excite(backend.setup, 1)], 10)
    assert rig.excited(iq, backend.setup) == [1]
    assert bench.awgs["awg2"].bias(1) == backend.setup.device.parking[0]
