"""Checks the chip's solver against QuTiP and closed forms: python -m benchmarks.outsider.check"""

from dataclasses import replace

import numpy as np
import qutip

from benchmarks.outsider.chip import Chip
from benchmarks.outsider.circuit import PARKING, PARKING_VOLTS
from benchmarks.outsider.options import EFFECTS, Options
from ses_control.values.graph import Graph
from ses_control.values.playback import Burst, Playback, Readout, Tone

HALF_PI = 0.05 * np.sin(np.pi * (np.arange(20) + 0.5) / 20) ** 2 + 0j


def shot(idle: np.ndarray, flux: tuple, drive: dict, readout: int, n: int) -> Playback:
    tones = Readout(readout, 1000, (6.8e9,) * n, (0.02,) * n)
    return Playback(1e9, idle, flux, drive, tones, readout + 200_000)


def felt_by_steps(chip: Chip, playback: Playback, times: np.ndarray) -> np.ndarray:
    """The lines' output (times, lines) as a plain sum of step responses."""
    lines = chip.lines
    jumps = np.diff(playback.flux_volts(), prepend=playback.idle[:, None])
    arrived = np.zeros((len(times), len(jumps)))
    for line, sample in np.argwhere(jumps):
        ages = np.maximum(times[:, None] - sample - lines.delays[line], 0)
        steps = -np.expm1(-ages[..., None] / lines.times[line]) @ lines.weights[line]
        arrived[:, line] += jumps[line, sample] * steps @ lines.paths[line]
    return lines.crosstalk @ playback.idle + arrived @ lines.pulse_crosstalk.T


def by_qutip(chip: Chip, playback: Playback) -> np.ndarray:
    n, stop, noise = chip.size, playback.readout.start, chip.noise
    edges = np.arange(32 * stop + 1) / 32
    times = edges + 1 / 64
    detunings, couplings = chip.circuit.energies(felt_by_steps(chip, playback, times))
    lower = [qutip.expand_operator(qutip.destroy(2), [2] * n, n - 1 - q) for q in range(n)]
    volts = np.zeros((n, len(times)), complex)
    for line, tones in playback.drive.items():
        carrier = np.exp(2j * np.pi * (tones[0].frequency * 1e-9 - PARKING) * times)
        volts[line] = playback.drive_volts(line)[times.astype(int)] * carrier
    terms, jumps = [], []
    for q, (a, drive) in enumerate(zip(lower, chip.drive.rabi @ volts.conj() / 2, strict=True)):
        terms += [[a.dag() * a, detunings[:, q]], [a.dag(), drive], [a, drive.conj()]]
        down, up = np.array([1 - noise.thermal[q], noise.thermal[q]]) / noise.t1[q]
        dephasing = 2 / noise.t2[q] - 1 / noise.t1[q]
        jumps += [down**0.5 * a, up**0.5 * a.dag(), dephasing**0.5 * a.dag() * a]
    for (p, q), g in zip(chip.circuit.pairs, couplings.T, strict=True):
        terms.append([lower[p].dag() * lower[q] + lower[q].dag() * lower[p], g])
    hamiltonian = 2 * np.pi * qutip.QobjEvo(terms, tlist=edges, order=0)
    rest = qutip.Qobj(chip.at_rest(playback.idle), dims=lower[0].dims)
    options = {"nsteps": 10**7, "max_step": 0.1}
    return qutip.mesolve(hamiltonian, rest, [0, stop], jumps, options=options).final_state.full()


def against_qutip() -> float:
    """π/2, a flux program, a wait and π/2 on all three qubits: the largest error in ρ."""
    rng = np.random.default_rng(0)
    chip = Chip(Graph.complete(3), Options(without=("slow_noise",)))
    idle = np.array([PARKING_VOLTS] * 3 + [0] * 3)
    levels = rng.uniform(-1, 1, (6, 4)) * np.repeat([0.03, 0.08], 3)[:, None]
    burst = Burst(23, idle[:, None] + levels.repeat(10, axis=1))
    carriers = (5.49e9, 5.5e9, 5.52e9)
    drive = {q: (Tone(250, f, HALF_PI * np.exp(1j * q)),) for q, f in enumerate(carriers)}
    drive[0] = (Tone(0, carriers[0], HALF_PI), *drive[0])
    playback = shot(idle, (burst,), drive, 272, 3)
    return abs(chip.density(playback, rng) - by_qutip(chip, playback)).max()


def against_ramsey_and_echo() -> float:
    """Two uncoupled qubits: the largest error in the decay of the first one's fringes."""
    rng = np.random.default_rng(0)
    without = tuple(effect for effect in EFFECTS if effect != "slow_noise")
    chip = Chip(Graph.parse([], 2), Options(without=without))
    idle = np.full(2, PARKING_VOLTS)
    frequency = 1e9 * (PARKING + chip.circuit.energies(chip.lines.crosstalk @ idle)[0][0])
    half = Tone(0, frequency, HALF_PI * 0.5 / abs(chip.drive.rabi[0, 0]))
    errors = []
    for wait in (100, 1000, 3000, 6000, 12_000, 40_000):
        last = replace(half, start=wait)
        flip = Tone(wait // 2, frequency, 2j * half.envelope)
        echo = np.exp(-wait / chip.noise.t2[0])
        ramsey = echo * np.exp(-((2 * np.pi * chip.noise.slow_rms * wait) ** 2) / 2)
        for tones, contrast in (((half, last), ramsey), ((half, flip, last), echo)):
            rho = chip.density(shot(idle, (), {0: tones}, wait + 20, 2), rng)
            errors.append(rho[1, 1].real - (1 + contrast) / 2)
    return np.abs(errors).max()


if __name__ == "__main__":
    found = {"QuTiP": against_qutip(), "Ramsey and echo": against_ramsey_and_echo()}
    for name, error in found.items():
        print(f"{name}: largest error {error:.1e}")
    raise SystemExit(int(max(found.values()) > 3e-3))
