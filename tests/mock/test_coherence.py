"""Closing pulses, heat, noise and drive crosstalk, against QuTiP on whole qubits."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import qutip
from scipy.stats import chisquare

from chips import RATE, outputs_of, pulse
from ses_control.values.graph import Graph
from ses_control.values.playback import Tone
from ses_instruments.chip import Chip, ChipTruth, Trace
from ses_instruments.offline.twin import direct_cables

GRAPH = Graph.parse("chain", 3)
# At these biases the default arcs and curves put the qubits 40 MHz apart, and uncoupled.
IDLE = np.array([0.1, 0.13, 0.16, 0, 0])
SWINGS = np.array([0.025, 0, -0.02, 0.05, -0.04])


def chip_of(drive_crosstalk=None, **qubit):
    qubits = dict.fromkeys(GRAPH.qubit_names, qubit)
    return Chip(
        ChipTruth(
            size=3,
            graph="chain",
            cables=direct_cables(GRAPH),
            qubits=qubits,
            drive_crosstalk=drive_crosstalk,
        )
    )


def fringe(chip, turns):
    """π/2 on q1, 8 ns of exchange, and these turns of all three."""
    f = chip.frequencies(IDLE)
    tones = {qubit: [pulse(36, f[qubit], turn)] for qubit, turn in enumerate(turns)}
    tones[0].insert(0, pulse(0, f[0], 0.5j))
    return outputs_of(GRAPH, IDLE, tones, 60, (24, np.repeat(SWINGS[:, None], 8, axis=1)))


def with_qutip(chip, outputs):
    """The chance of each of the eight outcomes, in ns and GHz about 5.5 GHz."""
    lower = [qutip.expand_operator(qutip.destroy(2), [2] * 3, qubit) for qubit in range(3)]
    times = np.arange(60 * 40 + 1) / 40
    volts = np.array([outputs.traces[line].volts(61) for line in GRAPH.flux_lines])
    gigahertz = chip.circuit.hertz(volts)[:, times.astype(int)] / 1e9
    gigahertz[:3] -= 5.5
    operators = [a.dag() * a for a in lower]
    operators += [lower[i].dag() * lower[j] + lower[j].dag() * lower[i] for i, j in GRAPH.pairs]
    terms = [[op, 2 * np.pi * rate] for op, rate in zip(operators, gigahertz, strict=True)]
    fields = np.zeros((3, len(times)), complex)
    for line, port in enumerate(GRAPH.drive_lines):
        for tone in outputs.tones.get(port, ()):
            on = slice(40 * tone.start, 40 * tone.stop)
            beat = np.exp(2j * np.pi * (tone.frequency / 1e9 - 5.5) * (times[on] + 1 / 80))
            fields[line, on] = np.repeat(tone.envelope, 40) * beat
    for a, field in zip(lower, np.pi * chip.truth.drive_gains() @ fields / 1e9, strict=True):
        terms += [[a, field], [a.dag(), field.conj()]]
    qubit = chip.truth.qubits["q1"]
    t1, t2, heat = qubit.t1 * 1e9, qubit.t2 * 1e9, qubit.thermal
    jumps = [a * np.sqrt((1 - heat) / t1) for a in lower]
    jumps += [a.dag() * np.sqrt(heat / t1) for a in lower]
    jumps += [a.dag() * a * np.sqrt(2 / t2 - 1 / t1) for a in lower]
    start = qutip.tensor([qutip.Qobj(np.diag([1 - heat, heat]))] * 3)
    hamiltonian = qutip.QobjEvo(terms, tlist=times, order=0)
    options = {"max_step": 1 / 40, "nsteps": 10**6, "atol": 1e-8}
    return (
        qutip.mesolve(hamiltonian, start, [0, 60], jumps, options=options).final_state.diag().real
    )


BITS = np.array(list(product((0, 1), repeat=3)))


def test_closing_pulses_give_the_joint_distribution_of_whole_qubits():
    chip = chip_of(t1=1e-6, t2=0.7e-6)
    outputs = fringe(chip, [0.5, 0.5j, 0.4 * np.exp(1j)])
    wanted = with_qutip(chip, outputs)
    np.testing.assert_allclose(chip.excited(outputs), wanted @ BITS, atol=2e-4)
    found = chip.measure(outputs, 200_000, np.random.default_rng(0)).real > 0
    counts = np.bincount(found @ [4, 2, 1], minlength=8)
    assert chisquare(counts, counts.sum() * wanted / wanted.sum()).pvalue > 0.01
    # The qubits are entangled, so independent draws would fail that.
    independent = np.where(BITS, wanted @ BITS, 1 - wanted @ BITS).prod(axis=1)
    assert np.abs(independent - wanted).max() > 0.005


@pytest.mark.parametrize(("turns", "tolerance"), [([0, 0, 0], 4e-3), ([0.5, 0.5j, -0.5], 2e-2)])
def test_heat_and_drive_crosstalk_are_near_those_of_whole_qubits(turns, tolerance):
    crosstalk = np.array([[1, 0.05j, 0], [0.05, 1, -0.04], [0.01, 0.03j, 1]])
    chip = chip_of(crosstalk, t1=20e-6, t2=20e-6, thermal=0.03)
    outputs = fringe(chip, turns)
    wanted = with_qutip(chip, outputs) @ BITS
    found = chip.measure(outputs, 400_000, np.random.default_rng(0)).real > 0
    np.testing.assert_allclose(chip.excited(outputs), wanted, atol=tolerance)
    np.testing.assert_allclose(found.mean(axis=0), wanted, atol=tolerance + 4e-3)
    assert np.abs(chip_of().excited(outputs) - wanted).max() > 1.2 * tolerance


@pytest.mark.parametrize("wait", [200, 2_000, 6_000, 40_000])
def test_slow_noise_ends_a_ramsey_fringe_and_spares_an_echo(wait):
    chip = chip_of(t1=50e-6, t2=30e-6, frequency_noise=100e3, thermal=0.02)
    f = chip.frequencies(IDLE)[0]

    def contrast(*middle):
        tones = [pulse(0, f, 0.5), *middle, pulse(wait, f, 0.5)]
        return abs(2 * chip.excited(outputs_of(GRAPH, IDLE, {0: tones}, wait + 24))[0] - 1)

    echo = 0.96 * np.exp(-wait / RATE / 30e-6)
    assert contrast(pulse(wait // 2, f, 1)) == pytest.approx(echo, abs=2e-3)
    gaussian = np.exp(-((2 * np.pi * 100e3 * wait / RATE) ** 2) / 2)
    assert contrast() == pytest.approx(echo * gaussian, abs=3e-3)


@pytest.mark.parametrize("detuning", [0, 0.3e6, -2e6])
def test_a_long_weak_tone_gives_the_saturated_line_of_the_bloch_equations(detuning):
    t1, t2, rabi = 1e-6, 0.8e-6, 2 * np.pi * 0.5e6
    chip = chip_of(t1=t1, t2=t2)
    tone = Tone(0, chip.frequencies(IDLE)[1] + detuning, np.full(12_000, 1e-3 + 0j))
    found = chip.excited(outputs_of(GRAPH, IDLE, {1: [tone]}, 12_000))[1]
    saturation = rabi**2 * t1 * t2
    wanted = saturation / (1 + saturation + (2 * np.pi * detuning * t2) ** 2) / 2
    assert found == pytest.approx(wanted, rel=0.04)


def test_crosstalk_shows_a_neighbour_at_its_own_frequency():
    chip = chip_of(np.array([[1, 0, 0], [0.05, 1, 0], [0, 0, 1]]))
    tone = Tone(0, chip.frequencies(IDLE)[1], np.full(2000, 0.01 + 0j))
    assert chip.excited(outputs_of(GRAPH, IDLE, {0: [tone]}, 2004))[1] == pytest.approx(1)


def test_a_warm_chip_stays_warm_and_keeps_its_number_of_excitations():
    chip = chip_of(thermal=0.2)
    flux = 24, np.repeat(SWINGS[:, None], 8, axis=1)
    outputs = outputs_of(GRAPH, IDLE, {0: [pulse(0, chip.frequencies(IDLE)[0], 1)]}, 36, flux)
    found = chip.measure(outputs, 100_000, np.random.default_rng(0)).real > 0
    wanted = np.convolve([0.2, 0.8], np.convolve([0.8, 0.2], [0.8, 0.2]))
    np.testing.assert_allclose(np.bincount(found.sum(axis=1)) / 100_000, wanted, atol=5e-3)


def test_two_steady_tones_on_one_qubit_beat():
    chip = chip_of(np.array([[1, 0.5, 0], [0, 1, 0], [0, 0.5, 1]]), t1=1e-6, t2=1e-6)
    f, steady = chip.frequencies(IDLE)[0], np.full(60, 0.02 + 0j)
    tones = {0: [Tone(0, f + 2e6, steady)], 1: [Tone(0, f - 5e6, 1j * steady)]}
    outputs = outputs_of(GRAPH, IDLE, tones, 60)
    np.testing.assert_allclose(chip.excited(outputs), with_qutip(chip, outputs) @ BITS, atol=2e-3)


def test_a_point_does_not_depend_on_the_one_before():
    used, turns = chip_of(t1=1e-6, thermal=0.02), [0.5, 0.5j, 0.5]
    first = fringe(used, turns)
    later = replace(
        first, tones=first.tones | {"d1": [pulse(0, 5.55e9, 0.5), first.tones["d1"][1]]}
    )
    weaker = replace(first, traces=first.traces | {"c1_2": Trace(0.0)})
    points = []
    for outputs in (first, later, fringe(used, [0.5, 0.5, 1]), weaker, first):
        points.append((outputs, used.excited(outputs)))
    for outputs, chances in points:
        np.testing.assert_array_equal(chances, Chip(used.truth).excited(outputs))
