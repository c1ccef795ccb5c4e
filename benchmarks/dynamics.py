"""The simulator's speed beside SciPy and QuTiP, on 250 distinct samples of 1 ns.

The two sides take turns, and each time is the best of five. The ratios move by about a third from
run to run. In one call, `mesolve` steps across the jumps between samples, and loses accuracy there;
the tuned way restarts it at each sample, with the dissipator built once.
"""

from functools import partial

import numpy as np
import qutip
from scipy.linalg import expm
from threadpoolctl import threadpool_limits
from timing import best_of_each

from ses_control.dynamics import Decoherence, evolve_density, propagate

SAMPLES, DT = 250, 1e-9
rng = np.random.default_rng(0)


def waveforms(programs, size):
    """Every element uniform within ±g_max, in rad/s."""
    upper = np.triu(rng.uniform(-1, 1, (programs, SAMPLES, size, size)))
    return 2 * np.pi * 50e6 * (upper + np.triu(upper, 1).swapaxes(-1, -2))


def compare(work, ours, peer_name, peer):
    difference = np.abs(ours() - peer()).max()
    our_time, peer_time = best_of_each(ours, peer)
    times = f"{our_time * 1e3:.1f} ms | {peer_time * 1e3:.0f} ms"
    print(f"| {work} | {peer_name} | {times} | {peer_time / our_time:.0f}× | {difference:.0e} |")


def closed(programs, size):
    hamiltonians, start = waveforms(programs, size), np.eye(size, dtype=complex)[0]

    def with_expm():
        states = np.tile(start, (programs, 1))
        for state, program in zip(states, hamiltonians, strict=True):
            for hamiltonian in program:
                state[:] = expm(-1j * DT * hamiltonian) @ state
        return states

    work = f"`propagate`, {programs} programs, n = {size}"
    compare(work, partial(propagate, hamiltonians, DT, start), "`expm` per sample", with_expm)


def lindblad(programs, size):
    hamiltonians = np.pad(waveforms(programs, size), ((0, 0), (0, 0), (1, 0), (1, 0)))
    t1, t2 = rng.uniform(20e-6, 50e-6, size), rng.uniform(10e-6, 30e-6, size)
    start, durations = np.diag(np.eye(size + 1)[1]), np.full(SAMPLES, DT)
    level = [qutip.basis(size + 1, index) for index in range(size + 1)]
    jumps = [level[0] * level[q + 1].dag() * np.sqrt(DT / t1[q]) for q in range(size)]
    jumps += [level[q + 1].proj() * np.sqrt(DT * (2 / t2[q] - 1 / t1[q])) for q in range(size)]
    jumps = [jump.to("csr") for jump in jumps]
    dissipator = qutip.liouvillian(None, jumps)

    def with_ours():
        decoherence = Decoherence(t1, t2)
        return np.array([evolve_density(h, durations, start, decoherence) for h in hamiltonians])

    def in_one_call(program):
        """The usual way: each line's operator with its samples as a step function."""
        terms = [
            [(level[i] * level[j].dag() * (1 - (i == j) / 2)).to("csr"), program[:, i, j] * DT]
            for i, j in zip(*np.add(np.triu_indices(size), 1), strict=True)
        ]
        steps = [[op + op.dag(), np.r_[samples, 0]] for op, samples in terms]
        hamiltonian = qutip.QobjEvo(steps, tlist=np.arange(SAMPLES + 1), order=0)
        options = {"atol": 1e-12, "rtol": 1e-12, "nsteps": 10**7}
        return qutip.mesolve(
            hamiltonian, qutip.Qobj(start), [0, SAMPLES], jumps, options=options
        ).final_state

    def sample_by_sample(program):
        """The fastest way we found: no step crosses a jump, and the dissipator is built once."""
        state, options = qutip.Qobj(start), {"method": "vern9", "atol": 1e-9, "rtol": 1e-9}
        for hamiltonian in program:
            generator = qutip.liouvillian(qutip.Qobj(hamiltonian * DT).to("csr")) + dissipator
            state = qutip.mesolve(generator, state, [0, 1], options=options).final_state
        return state

    def with_qutip(solve):
        return np.array([solve(program).full() for program in hamiltonians])

    work = f"With T1 and T2, {programs} programs, n = {size}"
    compare(work, with_ours, "`mesolve`, one call", partial(with_qutip, in_one_call))
    compare(work, with_ours, "`mesolve`, tuned per sample", partial(with_qutip, sample_by_sample))


if __name__ == "__main__":
    print(
        "| Work | Beside | Ours | Peer | Speed-up | Largest difference |\n|---|---|---|---|---|---|"
    )
    with threadpool_limits(1):
        for case in ((100, 5), (100, 16), (10, 64)):
            closed(*case)
        lindblad(2, 16)
