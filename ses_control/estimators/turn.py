"""How far the first pulse should turn its qubit, where its drive reaches others too.

A pulse that turns the start by 2θ turns a neighbour by 2εθ. While the start stays in its ground
state that is one excitation, which the references correct for. Otherwise it makes two, which evolve
in a way of their own and put an error of about ε·θ·tan θ into the fringes. The fringes go as
sin 2θ, so a smaller turn trades that error for noise.
"""

import numpy as np

TURNS = np.linspace(0.5, 0.2, 7)  # in units of π


def bias(crosstalk: float, turn: float, heat: float = 0.0) -> float:
    """As an infidelity, roughly. `crosstalk` is Σε² over the neighbours of a start.

    A qubit that is excited at rest makes a second excitation too: `heat` is Σp² over the others.
    """
    half_angle = np.pi * turn / 2
    return float(crosstalk * (half_angle * np.tan(half_angle)) ** 2 + heat) / 2


def best_turn(crosstalk: float, noise: float) -> float:
    """`noise` is the infidelity that the shots would leave with π/2 pulses."""
    return float(min(TURNS, key=lambda t: noise / np.sin(np.pi * t) ** 2 + bias(crosstalk, t)))


def crosstalk_behind(leak: float, turn: float) -> float:
    """Σε², from the power that leaks off the diagonal of the rest's fringes."""
    return float(leak * (np.sin(np.pi * turn) / (np.pi * turn)) ** 2)
