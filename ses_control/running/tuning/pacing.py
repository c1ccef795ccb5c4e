"""How a budget of shots is spent on rounds, and when tuning stops.

The references take 44% of the budget. Rounds start with 3%, and grow as the error nears their
noise. Each correction is scaled by the share of the measured error that is not noise; waveforms
whose error does not stand out are measured again with more shots. A round that is worse than the
best by more than their standard error is undone, and half the correction is tried. So the waveforms
that are kept have always been measured.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ses_control.core.arrays import ComplexArray

SHOTS_PER_ELEMENT = 39_000  # of the unitary, by default: noise then leaves a few parts in 10⁴
MOST_BY_DEFAULT = 10**7
# Shares of the budget. The rest weighs as much as the best round, if the drives have crosstalk.
PILOTS, REFERENCES = (0.025, 0.01), (0.27, 0.13)  # of the rest and the probe
FIRST_ROUND, LAST_ROUND = 0.03, 0.1
NOISE = 20.0  # times n²/budget: about the infidelity that these shares leave
FEWEST_SHOTS = 25  # for a setting
GROWTH = 3.4
FAR = 25  # times its noise: an error so large that the next round needs no more shots
SIGNIFICANT = 1.5  # standard errors
MOST_UNDONE = 2  # in a row


@dataclass(frozen=True, eq=False)
class Round:
    shots: int
    columns: ComplexArray
    """Of the unitary, as measured."""
    error: float
    """The process infidelity with the references taken as exact, less this round's `noise`."""
    stderr: float
    noise: float
    doubt: float
    """How much of the error may be the references' own. Once corrected for, it is the chip's."""
    is_tuned: bool
    kept: bool


class Move(NamedTuple):
    """The next round corrects a share `gain` of the last kept round's error, and measures."""

    gain: float
    shots: int


def default_budget(qubits: int) -> int:
    return min(SHOTS_PER_ELEMENT * qubits**2, MOST_BY_DEFAULT)


def next_move(rounds: Sequence[Round], budget: int, settings: int) -> Move | None:
    """None when the budget is spent, noise hides the error, or corrections no longer help."""
    if not rounds:
        return Move(0.0, int(FIRST_ROUND * budget) // settings * settings)
    left = int((1 - sum(PILOTS + REFERENCES)) * budget) - sum(each.shots for each in rounds)
    undone = next(count for count, each in enumerate(reversed(rounds)) if each.kept)
    best = rounds[-1 - undone]
    real = best.error - best.doubt
    stands_out = real > SIGNIFICANT * (best.stderr + best.doubt / 2)
    # A correction leaves the noise of the round it came from, which a larger round can take out.
    inherited = min((each.noise for each in rounds[: -1 - undone] if each.kept), default=0.0)
    if best.is_tuned and inherited > 2 * best.noise:
        real, stands_out = max(real, inherited / 2), True
    wanted = rounds[-1].shots * (1 if best.error > FAR * best.noise else GROWTH)
    if left < FIRST_ROUND * budget or undone >= MOST_UNDONE or (not stands_out and wanted > left):
        return None
    # Every correction is checked, so the last but one round leaves shots for that.
    shots = min(wanted, left - LAST_ROUND * budget) if left > 2 * LAST_ROUND * budget else wanted
    gain = real / (real + best.doubt + best.noise) / 2**undone if stands_out else 0.0
    return Move(gain, int(min(shots, left)) // settings * settings)
