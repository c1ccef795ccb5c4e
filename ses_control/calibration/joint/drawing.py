"""The plot that suits any set of programs: what was counted against what the model predicts."""

from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 1500


def draw_shares(axes: "Axes", counts: FloatArray, predicted: FloatArray | None) -> None:
    """Both have a row per program, and a column per qubit."""
    shots = counts.sum(axis=1, keepdims=True)
    shares = counts / np.maximum(shots, 1)
    if predicted is None:
        axes.hist(shares.ravel(), bins=40)
        axes.set(xlabel="measured share of a qubit", ylabel="programs × qubits")
        return
    every = slice(None, None, 1 + shares.size // MOST_DRAWN)
    axes.plot(predicted[every], (shares - predicted)[every], ".", ms=2, c="C0", alpha=0.6)
    chance = np.linspace(0, 1, 200)
    band = 2 * np.sqrt(chance * (1 - chance) / np.median(shots))
    axes.fill_between(chance, -band, band, color="C1", alpha=0.25, lw=0, label="shot noise, 2σ")
    axes.set(xlabel="predicted share of a qubit", ylabel="measured − predicted")
    axes.legend(fontsize="x-small")
