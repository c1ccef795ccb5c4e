"""Plans and scores for the tests and benchmarks of calibration."""

import numpy as np
import yaml

from labs import play
from sequencing import haar_program, random_step, true_program
from ses_control.calibration import records
from ses_control.calibration.runner import calibrate
from ses_control.core.fidelity import process_infidelity
from ses_control.sequencer import sequence


def run_plan(setup_path, *entries, seed=0, **options):
    plan = setup_path.with_name("plan.yaml")
    plan.write_text(yaml.safe_dump({"routines": list(entries)}), encoding="utf-8")
    return calibrate(plan, setup_path, seed=seed, progress=False, **options)


def measure(setup, routine, seed=0):
    """The table of a routine on the whole chip, with no plan and no database."""
    points = list(routine.acquire(setup, ["chip"], np.random.default_rng(seed)))
    shots = play(setup, [point.playback for point in points], points[0].shots, seed)
    return records.stack([point.read(iq) for point, iq in zip(points, shots, strict=True)], 0)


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


def true_infidelity(setup, unitaries=5, chip=None):
    """The mean coherent process infidelity of Haar unitaries on the true chip."""
    return _mean_infidelity(setup, [haar_program(setup, seed) for seed in range(unitaries)], chip)


def true_step_infidelity(setup, steps=5, chip=None):
    """The same for random steps of 50 ns."""
    programs = [random_step(setup.device, 50e-9, seed) for seed in range(steps)]
    return _mean_infidelity(setup, programs, chip)


def _mean_infidelity(setup, programs, chip):
    """Up to the one convention that no measurement fixes: a phase for each qubit's basis state.

    Where the qubits idle together that is only a sign. Where they idle apart, a delay common to
    all flux lines turns these phases, just as the unknown phases of the drive lines do.
    """
    actual = np.array([true_program(setup, sequence(each, setup), chip) for each in programs])
    wanted = np.array([each.unitary() for each in programs])
    overlaps = actual * wanted.conj()
    # With phases d, each is d·d†·|U|² times a global phase, which its diagonal gives.
    agreement = np.tensordot(np.trace(overlaps, axis1=1, axis2=2).conj(), overlaps, 1)
    if not np.ptp(setup.device.idle_frequencies):
        agreement = agreement.real
    phases = np.exp(1j * np.angle(np.linalg.eigh(agreement + agreement.conj().T)[1][:, -1]))
    aligned = actual * np.outer(phases.conj(), phases)
    return float(np.mean(list(map(process_infidelity, aligned, wanted))))
