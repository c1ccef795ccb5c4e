"""Programs for any chip, and their infidelity on the true one."""

import numpy as np
from scipy.stats import unitary_group

import ses_control as ses
from labs import true_unitary
from ses_control.core.fidelity import process_infidelity
from ses_control.values.program import Program, Step


def random_step(device, duration, seed=0):
    """Every element uniform over its range, with the detunings within ±g_max."""
    reach = device.reach
    K = np.triu(
        np.random.default_rng(seed).uniform(reach.lower.clip(-1), reach.upper.clip(None, 1))
    )
    return Program(device.size, (Step(K + np.triu(K, 1).T, 2 * np.pi * device.g_max * duration),))


def haar_program(setup, seed=0):
    U = unitary_group.rvs(setup.device.size, random_state=seed)
    experiment = ses.Experiment(program=[{"unitary": U}])
    return ses.compile_experiment(experiment, setup).components[0].program


def true_program(setup, sequenced, chip=None):
    """What the chip applies, without the phases that the sequencer says the trips add."""
    played, device = sequenced.played, setup.device
    turning = 2 * np.pi * (device.idle_frequencies - device.parking_frequency) / setup.sample_rate
    before, after = played.before - turning * played.begin, played.after + turning * played.end
    return true_unitary(setup, sequenced.playback, chip) * np.exp(1j * np.add.outer(after, before))


def true_infidelity(setup, program, chip=None, **options):
    actual = true_program(setup, ses.sequence(program, setup, **options), chip)
    return process_infidelity(actual, program.unitary())
