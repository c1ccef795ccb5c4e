"""Plans and scores for the tests and benchmarks of calibration."""

import numpy as np
import yaml
from scipy.stats import unitary_group

from labs import true_unitary
from ses_control.calibration.runner import calibrate
from ses_control.compiler import compile_unitary
from ses_control.core.fidelity import process_infidelity
from ses_control.sequencer import sequence
from ses_instruments.chip import read_truth


def run_plan(setup_path, *entries, seed=0, **options):
    plan = setup_path.with_name("plan.yaml")
    plan.write_text(yaml.safe_dump({"routines": list(entries)}), encoding="utf-8")
    return calibrate(plan, setup_path, seed=seed, progress=False, **options)


def edit_chip(setup_path, part, **values):
    path = setup_path.with_name("chip.yaml")
    chip = yaml.safe_load(path.read_text(encoding="utf-8"))
    if part == "drift":
        chip["drift"] = values
    else:
        chip.setdefault("qubits" if part[0] == "q" else "couplers", {}).setdefault(part, {}).update(
            values
        )
    path.write_text(yaml.safe_dump(chip), encoding="utf-8")


def statuses(calibration):
    return {
        routine.name: {name: target.status for name, target in routine.targets.items()}
        for routine in calibration.routines
    }


def true_infidelity(setup, unitaries=5):
    """The mean coherent process infidelity of Haar unitaries on the true chip.

    A qubit's phase is a convention that no measurement fixes, so the chip's basis states get the
    signs in which the couplers of qubit 1 agree with the calibration.
    """
    size, truth = setup.device.size, read_truth(setup.resolve("chip.yaml"))
    star = zip(truth.all_couplers()[: size - 1], setup.device.couplers.values(), strict=False)
    signs = np.array([1, *(np.sign(true.strength * known.strength) for true, known in star)])
    scores = []
    for seed in range(unitaries):
        U = unitary_group.rvs(size, random_state=seed)
        played = true_unitary(setup, sequence(compile_unitary(U), setup).playback)
        scores.append(process_infidelity(played * np.outer(signs, signs), U))
    return float(np.mean(scores))
