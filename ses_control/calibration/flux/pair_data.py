"""A chevron's table as arrays for its fit, with one entry for each different probe."""

from dataclasses import dataclass, replace

import numpy as np

from ses_control.calibration.flux.fringes import coherences, phase_error
from ses_control.calibration.flux.rough import MODEL_ERROR, share_error
from ses_control.calibration.flux.swaps import NO_PHASE, swapped_share
from ses_control.calibration.routine import Table
from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray

BY_PROBE = ("sitting", "round", "offset", "lengths", "swings", "is_ramsey", "seen", "stderr")


@dataclass(frozen=True, eq=False)
class PairData:
    """Shortest first. A sitting is one side in one round: its probes share their idle levels."""

    sample_rate: float
    head: float
    """The samples for which the excitation sits idle before the first guard."""
    predistorted: bool
    idle: FloatArray
    """Of each sitting, on every line of the chip."""
    sides: IntArray
    sitting: IntArray
    round: IntArray
    offset: FloatArray
    lengths: IntArray
    swings: FloatArray
    """Shape (probes, lines, steps)."""
    is_ramsey: BoolArray
    seen: ComplexArray
    """The swapped share, or a Ramsey pair's coherence."""
    stderr: FloatArray

    @classmethod
    def of(cls, data: Table) -> "PairData":
        """Tables without a `phase` are from before pulses were predistorted here."""
        counts, rows = data["counts"], len(data["side"])
        phase, rounds = (
            data.get("phase", np.full(rows, NO_PHASE)),
            data.get("round", np.zeros(rows)),
        )
        _, leaders, sitting = np.unique(
            np.c_[rounds, data["side"]], axis=0, return_index=True, return_inverse=True
        )
        keys = np.c_[data["lengths"].sum(axis=1), sitting, phase != NO_PHASE, data["swings"]]
        _, first, probe = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        totals = np.zeros((len(first), counts.shape[1]))
        np.add.at(totals, probe.ravel(), counts)

        seen, is_ramsey = swapped_share(totals).astype(complex), phase[first] != NO_PHASE
        stderr = share_error(seen.real, np.maximum(totals[:, 1] + totals[:, 2], 1))
        if (ramsey := phase != NO_PHASE).any():
            excited = (counts[:, 1] + counts[:, 3]) / counts.sum(axis=1)
            seen[is_ramsey] = coherences(probe[ramsey], phase[ramsey], excited[ramsey])[1]
            noise = phase_error(1, totals[is_ramsey].sum(axis=1).min() / 3)
            stderr[is_ramsey] = np.hypot(noise, 3 * MODEL_ERROR)
        lengths = data["lengths"][first].astype(int)
        return cls(
            float(data["sample_rate"][0]),
            float(data["head"][0]),
            "phase" in data,
            data["idle"][leaders],
            data["side"][leaders].astype(int),
            sitting.ravel()[first],
            rounds[first].astype(int),
            data["offset"][first],
            lengths,
            data["swings"][first].reshape(len(first), -1, lengths.shape[1]),
            is_ramsey,
            seen,
            stderr,
        )

    @property
    def samples(self) -> IntArray:
        return np.asarray(self.lengths.sum(axis=1))

    def before_last_round(self) -> "PairData":
        """Its sittings keep their numbers, since those run by round."""
        kept = self.round < self.round.max()
        sittings = self.sitting[kept].max() + 1
        probes = {name: getattr(self, name)[kept] for name in BY_PROBE}
        return replace(self, idle=self.idle[:sittings], sides=self.sides[:sittings], **probes)

    def stages(self) -> list[int]:
        """How many probes to fit in turn: short ones have one valley, and lead the longer ones."""
        pulses = self.lengths[:, self.lengths.shape[1] // 2]
        doublings = max(1, round(np.log2(pulses.max() / pulses.min())))
        limits = pulses.max() / 1.9 ** np.arange(doublings)[::-1]
        return sorted(set(np.searchsorted(pulses, limits, side="right").tolist()) - {0})

    def resonances(self) -> FloatArray:
        """For each sitting, the `offset` at its centre, unless another one swaps far better."""
        found = []
        for sitting in range(len(self.sides)):
            own = (self.sitting == sitting) & ~self.is_ramsey
            offsets, each = np.unique(self.offset[own].round(6), return_inverse=True)
            best = np.zeros(len(offsets))
            np.maximum.at(best, each, self.seen[own].real)
            best[len(offsets) // 2] += 0.25
            found.append(offsets[np.argmax(best)])
        return np.array(found)
