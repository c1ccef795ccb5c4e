import numpy as np
import pytest
from scipy.stats import unitary_group

from labs import forgetting, make_lab, true_chip, true_unitary
from ses_control.compiler import compile_unitary
from ses_control.core.errors import InputError
from ses_control.core.fidelity import process_infidelity
from ses_control.sequencer import sequence
from ses_control.setup import Timing
from ses_control.values.graph import Graph
from ses_control.values.program import Program, Step
from ses_instruments.chip.flux import FluxPhysics, Jumps
from ses_instruments.chip.truth import read_truth
from ses_instruments.offline.twin import direct_outputs


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return make_lab(tmp_path_factory.mktemp("lab"), 5, chip="realistic", calibrated=True, seed=3)


@pytest.fixture(scope="module")
def haar():
    return compile_unitary(unitary_group.rvs(5, random_state=0))


def infidelity(setup, program, **options):
    playback = sequence(program, setup, **options).playback
    return process_infidelity(true_unitary(setup, playback), program.unitary())


def full_swing(qubits, samples=8):
    """Every line from one end of its range to the other, in steps that fill their samples."""
    theta = 0.96 * samples * np.pi / 10
    return Program(
        qubits, tuple(Step(sign * np.ones((qubits, qubits)), theta) for sign in (1, -1, 1))
    )


@pytest.mark.parametrize(("qubits", "limit"), [(5, 1e-4), (9, 5e-4)])
@pytest.mark.parametrize("rate", [1e9, 2.5e9])
def test_a_known_chip_plays_haar_unitaries(tmp_path, qubits, limit, rate):
    setup = make_lab(tmp_path, qubits, chip="realistic", calibrated=True, seed=qubits)
    setup = setup.model_copy(update={"sample_rate": rate})
    program = compile_unitary(unitary_group.rvs(qubits, random_state=1))
    assert infidelity(setup, program) < limit
    assert sequence(program, setup).schedule.duration <= 40e-9


def test_smooth_envelopes_and_gaps_are_compensated_too(known, haar):
    setup = known.model_copy(update={"timing": Timing(envelope="smooth", gap=3e-9)})
    assert infidelity(setup, haar) < 1e-5


def test_optimal_slices_stay_one_sample_each(known):
    U = unitary_group.rvs(5, random_state=2)
    program = compile_unitary(U, "optimal", sample_angle=known.sample_angle)
    sequenced = sequence(program, known)
    assert sequenced.schedule.samples == len(program.steps)
    assert process_infidelity(true_unitary(known, sequenced.playback), U) < 1e-4


@pytest.mark.parametrize(
    "forgotten",
    [
        {"skew": 0},
        {"pull_first": 0, "pull_second": 0},
        {"tail": 0},
        {"bandwidth": None},
        {"delay": 0},
        {"crosstalk": None},
    ],
    ids=lambda values: next(iter(values)),
)
def test_each_compensation_matters(known, haar, forgotten):
    assert infidelity(forgetting(known, **forgotten), haar) > 10 * infidelity(known, haar)


def test_refinement_matters(known, haar):
    assert infidelity(known, haar, refine=False) > 10 * infidelity(known, haar)


def test_the_chip_never_feels_more_than_g_max(known):
    playback = sequence(full_swing(5), known).playback
    traces = direct_outputs(playback).traces
    physics = FluxPhysics(read_truth(known.resolve("chip.yaml")))
    edges = np.arange(4 * playback.readout.start) / 4e9
    hertz = physics.hertz(
        Jumps.of([traces[line] for line in Graph.complete(5).flux_lines]), 1e9, edges
    )
    hertz[:5] -= known.device.parking_frequency
    assert 0.75 * 50e6 < np.abs(hertz).max() <= 50e6


def test_compensation_that_needs_headroom_lengthens_the_program(known):
    fast = known.model_copy(update={"sample_rate": 2.5e9})
    tight = fast.with_device(fast.device.updated({"c1_2.limit": 0.12}))
    roomy, cramped = (sequence(full_swing(5), setup) for setup in (fast, tight))
    peaks = [np.abs(each.playback.flux[0].volts[5]).max() for each in (roomy, cramped)]
    assert peaks[0] > 0.12 >= peaks[1]
    assert cramped.schedule.samples > roomy.schedule.samples
    assert infidelity(tight, full_swing(5)) < 1e-4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c2_3.limit": 0.05}, r"c2_3 would get -?\d+.* mV, beyond its limit of ±50 mV"),
        ({"q1.limit": 0.01}, r"q1 would get .* beyond its limit of ±10 mV"),
        ({"g_max": 100e6}, r"c1_2 cannot reach .* its curve ends at"),
        ({"c2_3.dead": True}, "needs c2_3, which is marked dead"),
        ({"q4.dead": True}, "needs q4, which is marked dead"),
    ],
)
def test_what_cannot_be_played_is_refused(known, changes, message):
    with pytest.raises(InputError, match=message):
        sequence(full_swing(5), known.with_device(known.device.updated(changes)))


def test_a_program_around_a_dead_qubit_still_plays(known):
    setup = known.with_device(known.device.updated({"q5.dead": True}))
    U = np.eye(5, dtype=complex)
    U[:4, :4] = unitary_group.rvs(4, random_state=0)
    played = true_unitary(setup, sequence(compile_unitary(U), setup).playback)
    assert process_infidelity(played[:4, :4], U[:4, :4]) < 1e-5


def test_lines_with_long_delays_are_played_early(known, haar):
    delays = {"q2": 61.3e-9, "c1_3": -17.6e-9}
    setup = known.with_device(known.device.updated({f"{k}.delay": v for k, v in delays.items()}))
    truth = read_truth(known.resolve("chip.yaml"))
    parts = {
        kind: {
            name: part.model_copy(update={"delay": delays.get(name, part.delay)})
            for name, part in getattr(truth, kind).items()
        }
        for kind in ("qubits", "couplers")
    }
    playback = sequence(haar, setup).playback
    assert playback.flux[0].start >= 0
    assert playback.readout.start - playback.drive[0][0].stop < 20
    assert (
        process_infidelity(true_unitary(setup, playback, true_chip(setup, **parts)), haar.unitary())
        < 1e-4
    )


def test_a_wait_takes_no_waveform_memory(known, haar):
    wait = Program(5, (Step(np.zeros((5, 5)), 2 * np.pi * 50e6 * 5e-6),))
    playback = sequence(haar + wait + haar, known).playback
    assert len(playback.flux) == 2
    assert sum(burst.volts.shape[1] for burst in playback.flux) < 1500
    assert playback.readout.start > 5000


def test_the_shot_is_a_pi_pulse_then_the_program_then_readout_and_reset(tmp_path):
    setup = make_lab(tmp_path, 2)
    sequenced = sequence(Program(2, (Step(1 - np.eye(2), 1.0),)), setup, start=1)
    playback = sequenced.playback
    (pulse,), (burst,) = playback.drive[1], playback.flux
    assert list(playback.drive) == [1]
    assert pulse.stop < burst.start == sequenced.offset < burst.stop < playback.readout.start
    assert playback.period - playback.readout.stop == 199_000
