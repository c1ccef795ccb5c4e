"""Time-dependent real symmetric Hamiltonians."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from ses_control.compiler.standard_form import as_slices, program_of
from ses_control.program import Program


def compile_time_dependent(
    H: ArrayLike | Callable[[float], ArrayLike],
    times: ArrayLike,
    *,
    sample_angle: float | None = None,
) -> Program:
    knots = np.asarray(times, dtype=float)
    at = H if callable(H) else make_interp_spline(knots, H, k=1)
    edges, width = np.linspace(knots[0], knots[-1], 201, retstep=True)
    areas = [np.asarray(at(t + width / 2), dtype=float) * width for t in edges[:-1]]
    return as_slices(program_of(len(areas[0]), areas), sample_angle)
