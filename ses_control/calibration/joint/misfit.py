"""How far each probe is from its prediction, and so whether to fit it and how much to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter
from scipy.stats import chi2 as chi2_law

from ses_control.calibration.joint.lanes import LANES
from ses_control.calibration.joint.prediction import Batch, Prediction
from ses_control.calibration.joint.tables import Tables
from ses_control.core.arrays import FloatArray

UNWOUND = 0.06  # infidelity up to which a probe's phase errors are well short of π
LEAST_SHARE = 0.15  # of the probes, which are fitted however far off they are
OUTLIER_CHANCE = 0.005


@dataclass(frozen=True, eq=False)
class Misfit:
    """The first axis runs over the probes, shortest first. Each has `freedom` in its χ²."""

    shares: FloatArray
    chi2: FloatArray
    shots: FloatArray
    freedom: int

    @classmethod
    def of(cls, tables: Tables, batches: Sequence[Batch]) -> Self:
        pieces = []
        for batch in batches:
            prediction = Prediction(tables, batch)
            whole = (
                prediction.shares.T,
                (prediction.residuals**2).sum(axis=0),
                batch.counts.sum(axis=0),
            )
            pieces.append([each[: batch.size] for each in whole])
        shares, chi2, shots = map(np.concatenate, zip(*pieces, strict=True))
        return cls(shares, np.nan_to_num(chi2, nan=1e12), shots, tables.counting.alive.sum() - 1)

    @property
    def infidelity(self) -> FloatArray:
        """The classical one, less what shot noise gives."""
        return np.asarray((self.chi2 - self.freedom) / (4 * np.maximum(self.shots, 1)))

    @property
    def shot_noise(self) -> FloatArray:
        return np.asarray(self.freedom / (4 * np.maximum(self.shots, 1)))

    @property
    def horizon(self) -> int:
        """How many of the probes are predicted well enough for a fit to have one valley."""
        least = min(len(self.chi2), max(LANES, round(LEAST_SHARE * len(self.chi2))))
        lost = np.flatnonzero(self._typical(self.infidelity)[least:] > UNWOUND)
        return least + int(lost[0]) if len(lost) else len(self.chi2)

    @property
    def weights(self) -> FloatArray:
        """The share of each probe's variance that is shot noise.

        The rest is what the model misses in probes of that length, or in that probe alone.
        """
        median, rare = chi2_law.isf([0.5, OUTLIER_CHANCE], self.freedom)
        return np.asarray(1 / np.fmax(self._typical(self.chi2) / median, self.chi2 / rare).clip(1))

    def _typical(self, values: FloatArray) -> FloatArray:
        return np.asarray(median_filter(values, 1 + 2 * max(8, len(values) // 24), mode="mirror"))
