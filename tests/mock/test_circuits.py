"""The gmon and transmon chips, against QuTiP and formulas written out anew."""

import numpy as np
import pytest
import qutip
from scipy import signal
from scipy.optimize import brentq

from chips import drawn, outputs_of, pulse
from ses_instruments.chip import Chip, cells
from ses_instruments.chip.effects import GmonEffects, TransmonEffects

FINE = 100  # points to a sample


def felt_volts(truth, idle, swings):
    """Each line as a transfer function in 1/ns, then its delay and reflection, then crosstalk."""
    times = np.arange(swings.shape[1] * FINE) / FINE
    arrived = []
    for line, swing in zip(truth.all_lines(), swings, strict=True):
        played = volts = np.repeat(swing, FINE)
        for term in line.settling:
            tau = term.time * 1e9
            volts = volts + signal.lsim(([term.amplitude * tau, 0], [tau, 1]), played, times)[1]
        for tau in (1 / (2 * np.pi * line.bandwidth), 0.4 * line.rounding, 0.6 * line.rounding):
            volts = signal.lsim(([1], [tau * 1e9, 1]), volts, times)[1]
        direct, late = (
            np.interp(times - 1e9 * (line.delay - line.rounding + lag), times, volts)
            for lag in (0, line.reflection_delay)
        )
        arrived.append((direct + line.reflection * late) / (1 + line.reflection))
    return (truth.crosstalk @ idle)[:, None] + truth.pulse_crosstalk @ arrived


def transmon_gigahertz(part, volts):
    """From the spectrum of 4·E_C·n² − E_J·cos φ, on a table of E_J."""
    charging, charges = -part.anharmonicity / 1e9, np.arange(-30, 31)
    hops = np.eye(61, k=1) + np.eye(61, k=-1)
    plasma = np.linspace(3, 12, 40)
    lowest = [
        np.linalg.eigvalsh(np.diag(4 * charging * charges**2) - p**2 / (16 * charging) * hops)[:2]
        for p in plasma
    ]
    frequency = np.polynomial.Chebyshev.fit(plasma, np.diff(lowest)[:, 0], 10)
    top = brentq(lambda p: frequency(p) - part.max_frequency / 1e9, 3, 12)
    flux = np.pi * (volts - part.sweet_spot) / part.flux_period
    return frequency(top * (np.cos(flux) ** 2 + (part.asymmetry * np.sin(flux)) ** 2) ** 0.25)


def propagator(terms, samples):
    times = (np.arange(samples * FINE) + 0.5) / FINE
    hamiltonian = qutip.QobjEvo([[op, 2 * np.pi * rate] for op, rate in terms], tlist=times)
    options = {"max_step": 0.1, "nsteps": 10**6, "atol": 1e-9, "rtol": 1e-7}
    return hamiltonian(0), qutip.propagator(hamiltonian, samples, options=options).full()


def trip(swing):
    return np.outer(swing, np.r_[np.zeros(4), 0.3, 0.7, np.ones(14), 0.7, 0.3, np.zeros(8)])


def test_the_arcs_are_those_of_the_transmon_s_hamiltonian():
    truth = drawn("transmon", 2, without=["counter_rotating"])
    volts = np.outer([1, 1, 0.15], np.linspace(-0.5, 0.5, 9))
    found = Chip(truth).circuit.hertz(volts)[:3] / 1e9
    wanted = [transmon_gigahertz(*each) for each in zip(truth.all_lines(), volts, strict=True)]
    np.testing.assert_allclose(found, wanted, atol=2e-3)


def test_the_gmon_chip_agrees_with_qutip():
    truth = drawn("gmon", 3, "complete", seed=1)
    graph, chip = truth.layout, Chip(truth)
    idle, swings = np.r_[[0.13] * 3, 0, 0, 0], trip([0.02, -0.01, 0, 0.09, -0.05, 0.04])
    felt = felt_volts(truth, idle, swings)
    uncoupled = Chip(drawn("gmon", 3, "complete", seed=1, without=["coupler_shift"]))
    lower = [qutip.expand_operator(qutip.destroy(2), [2] * 3, qubit) for qubit in range(3)]
    frequencies = uncoupled.circuit.hertz(felt)[:3] / 1e9 - 5.5
    terms = [(a.dag() * a, f) for a, f in zip(lower, frequencies, strict=True)]
    for (i, j), part, volts in zip(graph.pairs, truth.all_couplers(), felt[3:], strict=True):
        phase = np.linspace(-2 * np.pi, 2 * np.pi, 20001)
        flux = 2 * np.pi * (volts - part.sweet_spot) / part.flux_period
        cosine = np.cos(np.interp(flux, phase + part.screening * np.sin(phase), phase))
        a, b = lower[i], lower[j]
        shifts = part.shift_first * a.dag() * a + part.shift_second * b.dag() * b
        g = part.strength / 1e9 * cosine / (1 + part.screening * cosine)
        terms.append((a.dag() * b + b.dag() * a + shifts, g))
    wanted = propagator(terms, 30)[1][np.ix_([4, 2, 1], [4, 2, 1])]
    found = chip.unitary(outputs_of(graph, idle, {}, 30, (0, swings)))
    np.testing.assert_allclose(found, wanted, atol=2e-3)
    assert np.abs(wanted - np.eye(3)).min() > 0.05


def meeting(chip):
    """Biases of a transmon pair with its coupler near off, and swings to about −20 MHz."""
    idle = np.array([0.05, 0.17, 0.0])

    def volts(line, frequency, biases):
        def miss(v):
            felt = chip.truth.crosstalk @ np.where(np.arange(3) == line, v, biases)
            return chip.circuit.hertz(felt[:, None])[line, 0] - frequency

        return brentq(miss, *((-0.2, 0.4) if line < 2 else (-0.1, 0.13)))

    met = idle.copy()
    for line, frequency in 2 * [(2, 6.1e9), (0, 5.5e9), (1, 5.5e9)]:
        met[line] = volts(line, frequency, met)
    return idle, trip(met - idle)


@pytest.mark.parametrize(("counter_rotating", "tolerance"), [(False, 3e-3), (True, 2e-2)])
def test_the_transmon_chip_agrees_with_qutip(counter_rotating, tolerance):
    """With counter-rotating terms, QuTiP has them in full, in the laboratory's frame."""
    truth = drawn("transmon", 2, seed=1, without=[] if counter_rotating else ["counter_rotating"])
    rotating = Chip(drawn("transmon", 2, seed=1, without=["counter_rotating"]))
    (idle, swings), part = meeting(rotating), truth.couplers["c1_2"]
    frequencies = rotating.circuit.hertz(felt_volts(truth, idle, swings))[:3] / 1e9
    lower = qutip.enr_destroy([4] * 3, 3 if counter_rotating else 1)
    terms = [(a.dag() * a, f) for a, f in zip(lower, frequencies, strict=True)]
    for (i, j), g in {(0, 1): part.direct, (0, 2): part.to_first, (1, 2): part.to_second}.items():
        half = lower[i].dag() * lower[j] + counter_rotating * lower[i] * lower[j]
        terms.append((half + half.dag(), np.full(30 * FINE, g / 1e9)))
    resting, evolution = propagator(terms, 30)
    states = np.linalg.eigh(resting.full().real)[1]
    bare = np.array([(a.dag().full() @ states[:, 0]).real for a in lower[:2]]).T
    dressed = states[:, np.abs(states.T @ bare).argmax(axis=0)]
    dressed *= np.sign((dressed * bare).sum(axis=0))
    wanted = dressed.T @ evolution @ dressed / (states[:, 0] @ evolution @ states[:, 0])

    outputs = outputs_of(truth.layout, idle, {}, 30, (0, swings))
    np.testing.assert_allclose(Chip(truth).unitary(outputs), wanted, atol=tolerance)
    assert abs(wanted[0, 1]) > 0.3
    assert (np.abs(rotating.unitary(outputs) - wanted).max() > 0.1) == counter_rotating


def test_long_cells_do_not_excite_a_coupler(monkeypatch):
    chip = Chip(drawn("transmon", 2, seed=1))
    idle, swings = meeting(chip)
    held = np.c_[swings[:, :10], np.repeat(swings[:, 10:11], 1500, axis=1), swings[:, 10:]]
    outputs = outputs_of(chip.truth.layout, idle, {}, held.shape[1], (0, held))
    coarse = chip.unitary(outputs)
    monkeypatch.setattr(cells, "SHORTEST_CELL", 1e-9 / 32)
    monkeypatch.setattr(cells, "GROWTH_WITH_MODES", 1.00002)
    fine = Chip(chip.truth).unitary(outputs)
    left = [2 - np.linalg.norm(each) ** 2 for each in (coarse, fine)]
    assert left[0] == pytest.approx(left[1], rel=0.1, abs=1e-5)
    np.testing.assert_allclose(coarse, fine, atol=5e-3)


def test_a_pi_pulse_leaves_nothing_in_the_couplers():
    quiet = ["decoherence", "thermal", "frequency_noise", "drive_crosstalk"]
    chip = Chip(drawn("transmon", 2, without=quiet))
    idle = np.array([0.05, 0.17, 0.0])
    tone = pulse(0, chip.frequencies(idle)[0], 5e8 / chip.truth.qubits["q1"].rabi_rate)
    found = chip.excited(outputs_of(chip.truth.layout, idle, {0: [tone]}, 24))
    np.testing.assert_allclose(found, [1, 0], atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_every_transmon_coupler_turns_off_and_reaches_its_range(seed):
    truth = drawn("transmon", 9, "grid:3x3", seed, cold=True, without=["coupler_modes"])
    chip, parts = Chip(truth), truth.all_lines()
    flux = np.r_[np.full((9, 60), 0.17), np.tile(np.linspace(0, 0.405, 60), (12, 1))]
    felt = np.array([p.sweet_spot + p.flux_period * f for p, f in zip(parts, flux, strict=True)])
    couplings = chip.circuit.hertz(felt)[9:]
    assert (couplings[:, 0] > 0).all()
    assert (couplings.min(axis=1) < -20e6).all()


def test_the_resonators_have_a_line_a_shift_a_flight_and_follow_their_qubits():
    chip = Chip(drawn("gmon", 2, without=["readout_crosstalk", "readout_saturation"]))
    qubit, flight = chip.truth.qubits["q1"], round(chip.truth.time_of_flight * 1e9)
    scan = qubit.resonator + np.linspace(0, 12e6, 601)

    def blobs(probe, frequency, delay=flight):
        outputs = outputs_of(chip.truth.layout, np.zeros(3), {}, 0, None, [probe, 7e9], delay)
        found = chip.readout.blobs(outputs, np.full(2, frequency))
        return found.ground[0], found.ground[0] + found.shifts[0, 0]

    def dips(frequency):
        seen = np.array([blobs(probe, frequency) for probe in scan])
        bare = 0.01 * np.exp(-2j * np.pi * scan * chip.truth.time_of_flight)
        return scan[np.abs(seen - bare[:, None]).argmax(axis=0)]

    for frequency in (5.2e9, 5.7e9):
        below, square = qubit.resonator - frequency, qubit.resonator_coupling**2
        ground, excited = dips(frequency)
        assert ground - qubit.resonator == pytest.approx(square / below, rel=0.02)
        shift = 2 * square * qubit.anharmonicity / (below * (below - qubit.anharmonicity))
        assert excited - ground == pytest.approx(shift, rel=0.05)
    early, timely = (abs(blobs(6.5e9, 5.5e9, delay)[0]) for delay in (0, flight))
    assert early / timely == pytest.approx(1 - flight / 1000, abs=2e-3)


@pytest.mark.parametrize(
    ("kind", "effects"), [("gmon", GmonEffects), ("transmon", TransmonEffects)]
)
def test_every_switch_changes_what_is_measured(kind, effects):
    def measured(*without):
        chip = Chip(drawn(kind, 2, without=without))
        idle = np.array([0.05, 0.17, 0.0])
        f = chip.frequencies(idle)
        tones = {0: [pulse(0, f[0], 0.5), pulse(56, f[0], 0.5)], 1: [pulse(56, f[1], 0.5)]}
        outputs = outputs_of(chip.truth.layout, idle, tones, 80, (22, trip([0.06, -0.06, 0.06])))
        return np.r_[chip.excited(outputs), chip.readout.blobs(outputs, f).shifts.ravel()]

    whole = measured()
    for effect in effects.model_fields:
        assert np.abs(measured(effect) - whole).max() > 1e-6, effect
