"""Amplitudes, unitaries, spectra and tuning through `run`, against what the mock chip really does.

Name the parts to run: tomography, spectra, transmon, tuning, coverage. By default all.

A spectrum's mean is anchored to the written K, so its figure is of the levels' differences. For
tuning, every qubit's frequency and every coupler's gain and zero are moved at random, and scaled
until the program is off by 1e-2. The coverage is at 5,000 shots a setting for amplitudes.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import brentq
from scipy.stats import unitary_group

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import ses_control as ses
from labs import make_lab, true_unitary
from sequencing import random_step, true_program
from ses_control.core.fidelity import process_infidelity
from ses_instruments.chip import read_truth

FIRST_SEED = 2001  # none of these were used in development


def lab(folder, seed, qubits=5, chip="realistic", **choices):
    place = Path(tempfile.mkdtemp(dir=folder))
    return make_lab(place, qubits, chip=chip, calibrated=True, seed=seed, **choices)


def run(setup, seed, step, tune=False, **keys):
    experiment = ses.Experiment(program=[step], **keys)
    return ses.run(experiment, setup, seed=seed, tune=tune, progress=False)


def truth(setup, result):
    """The chip's unitary for the run's program, against the ground state."""
    shot = result.waveforms()
    seconds = (shot.played.end - shot.played.begin) / setup.sample_rate
    compiled = ses.compile_experiment(result.experiment, setup)
    frame = 2 * np.pi * setup.device.parking_frequency * seconds
    return true_program(setup, shot) * np.exp(1j * (frame - compiled.phase))


def spectrum_misses(setup, seed):
    """Of a K with each element anywhere in its range: the result, and its distance in Hz."""
    K = random_step(setup.device, 250e-9, seed).steps[0].K
    result = run(setup, seed, {"K": K, "t_qc": "250 ns"}, measure="spectrum", shots=1000)
    return result, result.eigenvalues_hz - setup.device.g_max * np.linalg.eigvalsh(K)


def row(work, values, style, shots):
    median, worst = (format(each, style) for each in (np.median(values), np.max(values)))
    print(f"| {work} | {len(values)} | {median} | {worst} | {np.max(shots):,} |", flush=True)


def tomography(folder):
    states, unitaries, shots = [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + 5):
        setup, U = lab(folder, seed), unitary_group.rvs(5, random_state=seed)
        state, whole = (
            run(setup, seed, {"unitary": U}, measure=measure, shots=50_000)
            for measure in ("amplitudes", "unitary")
        )
        true = truth(setup, whole)
        states.append(1 - abs(np.vdot(true[:, 0], state.amplitudes)) ** 2)
        unitaries.append(process_infidelity(whole.unitary, true))
        shots.append((state.shots, whole.shots))
    row("State, infidelity", states, ".1e", shots[0][0])
    row("Unitary, process infidelity", unitaries, ".1e", shots[0][1])


def spectra(folder, work="realistic, n = 5", chips=5, **choices):
    misses, shots = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + chips):
        result, miss = spectrum_misses(lab(folder, seed, **choices), seed)
        misses.append(np.sqrt(np.mean(miss**2)) / 1e3)
        shots.append(result.shots)
    row(f"Spectrum, {work}, kHz rms", misses, ".0f", shots)


def transmon(folder):
    spectra(folder, "transmon chain of 9", 3, qubits=9, chip="transmon", graph="chain")


def drift(setup, U, rng, infidelity=1e-2):
    """Move every qubit's frequency and every coupler's gain and zero, until U is that far off."""
    path, shot = (
        setup.resolve("chip.yaml"),
        ses.waveforms(ses.Experiment(program=[{"unitary": U}]), setup),
    )
    chip = read_truth(path).model_dump(mode="json")
    sizes = {"max_frequency": 0.5e6, "strength": 2e6, "zero": 1e-3}
    moves = [
        (part, key, float(part[key]), size * rng.standard_normal())
        for part in (*chip["qubits"].values(), *chip["couplers"].values())
        for key, size in sizes.items()
        if key in part
    ]

    def excess(scale):
        for part, key, start, move in moves:
            part[key] = float(start + scale * move)
        path.write_text(yaml.safe_dump(chip), "utf-8")
        return process_infidelity(true_unitary(setup, shot.playback), U) - infidelity

    excess(brentq(excess, 0, 10, xtol=0.01))


def tuning(folder):
    before, after, ratios, shots = [], [], [], []
    for seed in range(FIRST_SEED + 100, FIRST_SEED + 110):
        setup, U = lab(folder, seed), unitary_group.rvs(5, random_state=seed)
        drift(setup, U, np.random.default_rng(seed))
        untuned, tuned = (run(setup, seed, {"unitary": U}, tune) for tune in (False, True))
        for errors, result in ((before, untuned), (after, tuned)):
            errors.append(process_infidelity(truth(setup, result), U))
        reported = [each["process_infidelity"] for each in tuned.tuning if each["kept"]][-1]
        ratios.append(abs(reported["value"] - after[-1]) / reported["stderr"])
        shots.append(sum(each["shots"] for each in tuned.tuning))
    row("Drifted chip, process infidelity", before, ".1e", 0)
    row("After `--tune`", after, ".1e", shots)
    row("Its own last figure's miss, in standard errors", ratios, ".1f", shots)


def coverage(folder):
    amplitudes, levels = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + 40):
        setup, U = lab(folder, seed), unitary_group.rvs(5, random_state=seed)
        state = run(setup, seed, {"unitary": U}, measure="amplitudes", shots=5000)
        miss = state.amplitudes - truth(setup, state)[:, 0]
        amplitudes += [*(np.c_[miss.real, miss.imag] / state.amplitudes_stderr).ravel()]
        found, miss = spectrum_misses(setup, seed)
        levels += [*miss / found.eigenvalues_stderr_hz]
    for name, scores in (("amplitudes", amplitudes), ("eigenvalues", levels)):
        covered = np.mean(np.abs(scores) < 1.96)
        print(f"\n95% intervals of {name} cover {covered:.1%} of {len(scores)}.")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (tomography, spectra, transmon, tuning, coverage)}
    warnings.simplefilter("ignore", ses.SesWarning)
    print("| Work | Chips | Median | Worst | Most shots |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](scratch)
