"""What reaches the chip is what the Playback says, and what comes back is in order."""

import numpy as np
import pytest

import paper
from conformance import rig
from ses_control.backend import connect, create_backend, plan_batches
from ses_control.compiler import compile_state
from ses_control.readout import AssignmentErrors, Histogram, classify, estimate
from ses_control.sequencer import sequence

LINES = 15


@pytest.fixture(scope="module")
def connection(name, tmp_path_factory):
    """Five qubits, whose flux lines take several instruments on every backend."""
    with connect(create_backend(rig.make_lab(tmp_path_factory.mktemp(name), name, 5))) as opened:
        yield opened


@pytest.fixture
def setup(connection):
    return connection.backend.setup


@pytest.fixture
def check(connection, monkeypatch):
    """Plays playbacks, holds the outputs to them, and returns the IQ points."""
    seen = rig.watch(connection.backend, monkeypatch)

    def play_and_check(*playbacks, shots=2):
        results = rig.play(connection, playbacks, shots)
        for outputs, playback in zip(seen, playbacks, strict=True):
            rig.assert_as_asked(outputs, playback, connection.backend)
        seen.clear()
        return results

    return play_and_check


def noise(samples, volts=0.2):
    return np.random.default_rng(samples).uniform(-volts, volts, (LINES, samples))


def test_the_papers_example_gives_its_occupations_within_shot_noise(setup, check):
    target, shots = paper.TARGET / np.linalg.norm(paper.TARGET), 4000
    (iq,) = check(sequence(compile_state(target, method="aba"), setup).playback, shots=shots)
    histogram = Histogram.of(classify(iq, setup.device))
    found = estimate(histogram, AssignmentErrors.of(setup.device)).occupations
    ideal = np.abs(target) ** 2
    assert (np.abs(found - ideal) < 4 * np.sqrt(ideal * (1 - ideal) / shots)).all()


def test_the_volts_are_those_asked_for_whatever_the_idle_level(setup, check):
    """Catches peak taken for peak to peak, and an offset that is ignored or counted twice."""
    extremes = np.tile([-0.2, 0.36, 0.0], (LINES, 1))
    idles = [setup.device.parking, np.linspace(-0.2, 0.36, LINES)]
    check(*(rig.shot(setup, [(30, extremes - idle[:, None])], idle=idle) for idle in idles))


def test_odd_and_short_lengths_are_padded_at_the_idle_level_and_keep_their_timing(setup, check):
    check(
        rig.shot(setup, [(0, noise(1))]),
        rig.shot(setup, [(7, noise(3)), (11, noise(17)), (301, noise(2))]),
        rig.shot(setup, [(2, noise(2401))]),
    )


def test_lines_on_different_instruments_stay_on_the_same_sample(setup, check):
    assert len({setup.wiring[line].rpartition(".")[0] for line in setup.device.lines}) > 1
    spike = np.full((LINES, 1), 0.1)
    check(*(rig.shot(setup, [(start, spike)]) for start in (1, 2, 3, 13, 2399, 2400, 65_537)))


def test_bursts_a_long_wait_apart(setup, check):
    check(rig.shot(setup, [(5, noise(40)), (30_011, noise(9)), (1_030_003, noise(21))]))


def test_a_burst_that_runs_on_under_the_readout(setup, check):
    check(rig.shot(setup, [(30, noise(700, 0.01))], readout=61))


def test_a_shot_without_burst_or_drive(setup, check):
    (iq,) = check(rig.shot(setup))
    assert rig.excited(iq, setup) == []


def test_phases_hold_between_pulses_on_several_qubits(setup, check):
    def ramsey(qubit, wait, second):
        return [rig.pulse(setup, qubit, 0, 0.5), rig.pulse(setup, qubit, wait, second)]

    def drive(wait):
        echo = ramsey(3, 2 * wait, -0.5)
        echo.insert(1, rig.pulse(setup, 3, wait, 1j))
        return {0: ramsey(0, wait, 0.5), 1: ramsey(1, wait + 2, -0.5), 3: echo}

    shots = [rig.shot(setup, drive=drive(wait), readout=2 * wait + 24) for wait in (37, 10_003)]
    # Over the long wait, the chip also feels the DAC's rounding of its parking.
    short, _ = check(*shots, shots=20)
    assert rig.excited(short, setup) == [0]


def test_the_drive_frequency_differs_from_point_to_point(setup, check):
    detunings = [-350e6, 0.0, 123.4e6, 350e6]
    shots = [rig.shot(setup, drive={2: [rig.pulse(setup, 2, 0, 1, each)]}) for each in detunings]
    results = check(*shots, shots=10)
    assert [rig.excited(iq, setup) for iq in results] == [[], [2], [], []]


def test_the_second_program_gives_its_own_result_also_after_a_reset(
    connection, setup, check, faults
):
    for qubit, is_reset in [(0, False), (1, False), (2, True), (2, True)]:
        if is_reset:
            faults.reset(connection.backend)
        (iq,) = check(rig.excite(setup, qubit))
        assert rig.excited(iq, setup) == [qubit]


def test_a_sweep_that_fits_is_one_batch(connection, setup):
    points = [(rig.shot(setup, [(24, noise(length))]), 1000) for length in range(1, 101)]
    assert len(list(plan_batches(connection.backend, points))) == 1


@pytest.mark.parametrize("kinds", [("samples",), ("bins", "shots")], ids=["memory", "bins"])
def test_a_sweep_that_overflows_is_split_and_stays_in_order(connection, setup, monkeypatch, kinds):
    backend, qubits, shots = connection.backend, [3, 0, 4, 1, 2], [5, 1, 12, 3, 4]
    playbacks = [rig.excite(setup, qubit) for qubit in qubits]
    demands = [backend.demand(playback, 5) for playback in playbacks]
    small = {
        resource: 2 * max(demand.get(resource, 0) for demand in demands)
        for resource in backend.capacity()
        if resource.kind in kinds
    }
    capacity = {**backend.capacity(), **small}
    monkeypatch.setattr(backend, "capacity", lambda: capacity)
    assert len(list(plan_batches(backend, zip(playbacks, shots, strict=True)))) > 1
    results = rig.play(connection, playbacks, shots)
    assert [len(iq) for iq in results] == shots
    assert [rig.excited(iq, setup) for iq in results] == [[qubit] for qubit in qubits]
