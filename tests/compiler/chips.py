"""Chips as the compiler sees them, and checks of programs that share no code with it."""

import numpy as np
from scipy.linalg import expm

from ses_control.values.graph import Graph
from ses_control.values.reach import Reach


def chip(graph, size, lower=-1.0, upper=1.0, detuning=1.0, dead=()):
    coupled, alive = np.zeros((size, size)), ~np.isin(np.arange(size), dead)
    for pair in Graph.parse(graph, size).pairs:
        coupled[pair] = coupled[pair[::-1]] = 1
    there, diagonal = np.outer(alive, alive), detuning * np.eye(size)
    return Reach((lower * coupled - diagonal) * there, (upper * coupled + diagonal) * there, alive)


def played_on(reach, program):
    """The program's unitary, once every step has proved to be within the chip."""
    total = np.eye(reach.size)
    for step in program.steps:
        assert (reach.lower <= step.K).all()
        assert (reach.upper >= step.K).all()
        total = expm(-1j * step.theta * step.K) @ total
    return total


def infidelity(reach, program, wanted, use=None):
    """`wanted` is a unitary, or the state that the first qubit should become."""
    qubits = np.arange(reach.size) if use is None else np.subtract(use, 1)
    wanted = np.reshape(wanted, (len(qubits), -1))
    block = played_on(reach, program)[np.ix_(qubits, qubits[: wanted.shape[1]])]
    return 1 - abs(np.vdot(wanted, block) / wanted.shape[1]) ** 2
