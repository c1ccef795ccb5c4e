"""The simulator's speed beside SciPy and QuTiP, on 250 distinct samples of 1 ns."""

import time

import numpy as np
import qutip
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

from ses_control.dynamics import Decoherence, evolve_density, propagate

SAMPLES, DT = 250, 1e-9
rng = np.random.default_rng(0)


def waveforms(programs, size):
    """Every element uniform within ±g_max, in rad/s."""
    upper = np.triu(rng.uniform(-1, 1, (programs, SAMPLES, size, size)))
    return 2 * np.pi * 50e6 * (upper + np.triu(upper, 1).swapaxes(-1, -2))


def timed(work, repeats=3):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def row(work, peer_name, ours, peer, error):
    times = f"{ours * 1e3:.1f} ms | {peer * 1e3:.0f} ms"
    print(f"| {work} | {peer_name} | {times} | {peer / ours:.0f}× | {error:.0e} |")


def closed(programs, size):
    hamiltonians, start = waveforms(programs, size), np.eye(size, dtype=complex)[0]

    def with_expm():
        states = np.tile(start, (programs, 1))
        for state, program in zip(states, hamiltonians, strict=True):
            for hamiltonian in program:
                state[:] = expm(-1j * DT * hamiltonian) @ state
        return states

    (ours, found), (peer, wanted) = (
        timed(lambda: propagate(hamiltonians, DT, start)),
        timed(with_expm),
    )
    row(
        f"`propagate`, {programs} programs, n = {size}",
        "`expm` per sample",
        ours,
        peer,
        np.abs(found - wanted).max(),
    )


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
        return np.array(
            [evolve_density(h, durations, 0 * durations, start, decoherence) for h in hamiltonians]
        )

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

    ours, found = timed(with_ours)
    peers = {"`mesolve`, one call": in_one_call, "`mesolve`, tuned per sample": sample_by_sample}
    for name, solve in peers.items():
        peer, wanted = timed(lambda solve=solve: [solve(h).full() for h in hamiltonians], 1)
        row(
            f"With T1 and T2, {programs} programs, n = {size}",
            name,
            ours,
            peer,
            np.abs(found - wanted).max(),
        )


if __name__ == "__main__":
    print(
        "| Work | Beside | Ours | Peer | Speed-up | Largest difference |\n|---|---|---|---|---|---|"
    )
    with threadpool_limits(1):
        for case in ((100, 5), (100, 16), (10, 64)):
            closed(*case)
        lindblad(2, 16)
