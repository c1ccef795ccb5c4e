"""Where the documents can be read in two ways, the backend is right under both.

Every other test takes the emulator's default, which is the worse one.
"""

import numpy as np
import pytest

import tektronix_faults as faults
from conformance import rig
from ses_control.backend import connect
from ses_control.core.errors import RunError
from ses_instruments.tektronix.emulator import Bench, Readings
from tektronix.rack import after_each_message, play_and_check

KINDER = Readings(
    offset_holds=True,
    waits_with_any=False,
    type_needs_sync=False,
    needs_terminator=False,
    answers_while_busy=True,
)
WORSE = Readings(offset_holds=True)


def under(readings, backend):
    bench = backend.simulation.bench
    backend.simulation.bench = bench = Bench(list(bench.awgs), bench.cables, readings)
    return bench


@pytest.mark.parametrize("readings", [KINDER, WORSE], ids=["kinder", "worse"])
def test_it_plays_and_notices_a_stray_trigger_on_any_unit(lab, monkeypatch, readings):
    backend = lab()
    bench, shots, stray = under(readings, backend), [rig.excite(backend.setup, 0)], []

    def glitch(message):
        if "AWGControl:RUN" in message and stray:
            name, trigger = stray.pop()
            bench.awgs[name].trigger(trigger)

    after_each_message(bench.awgs["awg1"], monkeypatch, glitch)
    with connect(backend) as connection:
        stray.append(("awg1", "TrigA"))  # the leader does not heed it yet
        play_and_check(connection, monkeypatch, shots)
        stray.append(("awg2", "TrigA"))
        with pytest.raises(RunError, match=r"awg2.*'Running' too early"):
            rig.play(connection, shots)
    rig.assert_safe(faults.state(backend), backend)


@pytest.mark.parametrize(("answers", "pace"), [(True, 0.15), (False, 0.02)])
def test_a_load_and_the_deletions_may_outlast_the_time_out(impatient_lab, answers, pace):
    """A unit that answers gets all the time it needs, and a silent one a share for each asset."""
    backend = impatient_lab()
    setup, awg = backend.setup, backend.simulation.bench.awgs["awg2"]
    points = 1 if answers else 14
    shots = [rig.shot(setup, [(0, np.full((3, 2), 1e-3 * (k + 1)))]) for k in range(points)]
    with connect(backend) as connection:
        rig.play(connection, shots)
        assets = len(awg.waveforms) + len(awg.sequences)
        assert assets * pace > setup.safety.timeout
        awg.readings = Readings(True, answers_while_busy=answers, seconds_per_asset=pace)
        rig.play(connection, shots)
    assert len(awg.waveforms) + len(awg.sequences) == assets
