"""The paper's KAK and ABA decompositions."""

import numpy as np

from ses_control.arrays import ComplexArray, FloatArray
from ses_control.compiler.spectra import symmetric_spectrum
from ses_control.compiler.standard_form import steps_of
from ses_control.program import Program, Step


def kak(U: ComplexArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """O₁, D and O₂ with U = O₁ exp(−iD) O₂ᵀ, where both O are real orthogonal."""
    doubled, O1 = symmetric_spectrum(U @ U.T)
    return O1, doubled / 2, ((U.T @ O1) * np.exp(0.5j * doubled)).real


def aba(angles: FloatArray, V: ComplexArray) -> Program:
    """The steps [−A, B, A] of V exp(−i·angles) V†."""
    O1, D, O2 = kak(V)
    rotation = O1 @ O2.T
    A = steps_of((O1 * D) @ O1.T)
    B = steps_of((rotation * angles) @ rotation.T)
    undo_A = tuple(Step(-step.K, step.theta) for step in A)
    return Program(len(V), undo_A + B + A if B else ())
