"""Seeded families of awkward input for the compiler, and an independent way to play a program."""

import numpy as np
from scipy.linalg import block_diag, dft, expm
from scipy.stats import ortho_group, unitary_group


def played(program):
    U = np.eye(program.qubits)
    for step in program.steps:
        U = expm(-1j * step.theta * step.K) @ U
    return U


def element_error(actual, wanted):
    """The largest, after the best global phase."""
    return np.abs(actual * np.exp(1j * np.angle(np.vdot(actual, wanted))) - wanted).max()


def haar(n, rng):
    return unitary_group.rvs(n, random_state=rng) if n > 1 else np.exp([[1j * rng.normal()]])


def orthogonal(n, rng):
    return ortho_group.rvs(n, random_state=rng)


def hermitian(n, rng):
    M = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))
    return (M + M.conj().T) / 2


def with_angles(V, angles):
    return (V * np.exp(-1j * angles)) @ V.conj().T


def normalised(v):
    return v / np.linalg.norm(v)


def _reflection(v):
    return np.eye(len(v)) - 2 * np.outer(v, v.conj())


def _clusters(n, rng, centres):
    return rng.choice(centres, n) + rng.normal(size=n) * 10.0 ** rng.integers(-16, -4, n)


def _conjugate_pairs(n):
    return np.resize([0.4, -0.4, 1.1, -1.1], n)


def _shuffled(U, rng):
    order = rng.permutation(len(U))
    return U[np.ix_(order, order)]


def _nudged(U, rng):
    return U @ expm(-1j * 10.0 ** rng.integers(-14, -5) * hermitian(len(U), rng))


SYMMETRIC = {
    "identity": lambda n, rng: np.eye(n),
    "minus identity": lambda n, rng: -np.eye(n),
    "diagonal": lambda n, rng: np.diag(np.exp(1j * rng.uniform(-4, 4, n))),
    "dft": lambda n, rng: dft(n, scale="sqrtn"),
    "reversal": lambda n, rng: np.eye(n)[::-1],
    "real reflection": lambda n, rng: _reflection(orthogonal(n, rng)[0]),
    "symmetric": lambda n, rng: with_angles(orthogonal(n, rng), rng.uniform(-4, 4, n)),
    "symmetric, conjugate": lambda n, rng: with_angles(orthogonal(n, rng), _conjugate_pairs(n)),
    "symmetric, clustered": lambda n, rng: with_angles(
        orthogonal(n, rng), _clusters(n, rng, [0, np.pi, 0.5772, 0.5772 + 1, 0.5772 - 1])
    ),
}
UNITARIES = SYMMETRIC | {
    "haar": haar,
    "permutation": lambda n, rng: np.eye(n)[rng.permutation(n)],
    "cycle": lambda n, rng: np.roll(np.eye(n), 1, axis=0),
    "shifted dft": lambda n, rng: np.roll(dft(n, scale="sqrtn"), 1, axis=0),
    "complex reflection": lambda n, rng: _reflection(haar(n, rng)[0]),
    "orthogonal": orthogonal,
    "clustered": lambda n, rng: with_angles(haar(n, rng), _clusters(n, rng, [0.3, -0.3, 2])),
    "at minus one": lambda n, rng: with_angles(haar(n, rng), _clusters(n, rng, [np.pi, np.pi, 0])),
    "conjugate chi": lambda n, rng: with_angles(
        orthogonal(n, rng) * np.exp(-1j * _conjugate_pairs(n)) @ orthogonal(n, rng),
        rng.uniform(-3, 3, n),
    ),
    "nearly identity": lambda n, rng: _nudged(np.eye(n), rng),
    "nearly symmetric": lambda n, rng: _nudged(dft(n, scale="sqrtn"), rng),
    "blocks": lambda n, rng: _shuffled(block_diag(haar(n // 2, rng), haar(n - n // 2, rng)), rng),
    "nearly blocks": lambda n, rng: _nudged(block_diag(haar(n - 1, rng), 1), rng),
}


def _sparse(n, rng):
    return normalised(haar(n, rng)[0] * rng.permutation(np.arange(n) <= n // 3))


STATES = {
    "haar": lambda n, rng: haar(n, rng)[0],
    "first": lambda n, rng: 1j * np.eye(n)[0],
    "last": lambda n, rng: np.eye(n)[-1],
    "uniform": lambda n, rng: normalised(np.ones(n)),
    "uniform weights": lambda n, rng: normalised(np.exp(1j * rng.uniform(0, 7, n))),
    "real": lambda n, rng: orthogonal(n, rng)[0],
    "nearly real": lambda n, rng: _nudged(orthogonal(n, rng), rng)[0],
    "nearly first": lambda n, rng: _nudged(np.eye(n), rng)[0],
    "none on the first": lambda n, rng: np.append(0, haar(n - 1, rng)[0]),
    "imaginary but the first": lambda n, rng: normalised(np.append(1, 1j * rng.normal(size=n - 1))),
    "circular": lambda n, rng: normalised(np.append(1, 1j ** np.arange(n - 1))),
    "sparse": _sparse,
}
