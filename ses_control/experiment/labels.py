"""How sweep axes and their points are named for a reader."""

from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.experiment import Axis


def point_label(axes: Sequence[Axis], point: int) -> str:
    """Such as "K_1_1 = 0.5, t_qc = 20 ns", for the point of that number."""
    indices = np.unravel_index(point, [len(axis.values) for axis in axes])
    return ", ".join(axis.label(int(index)) for axis, index in zip(axes, indices, strict=True))


def readable(axis: Axis) -> tuple[str, FloatArray]:
    """A heading and the values in its unit. Times are in ns or µs, and frequencies in MHz."""
    if axis.unit == "Hz":
        return f"{axis.name} (MHz)", axis.values / 1e6
    if axis.unit != "s":
        return f"{axis.name} ({axis.unit})" if axis.unit else axis.name, axis.values
    unit, factor = ("ns", 1e9) if axis.values.max() < 2e-6 else ("µs", 1e6)
    return f"{axis.name} ({unit})", axis.values * factor
