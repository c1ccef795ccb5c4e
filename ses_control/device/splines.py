"""Natural cubic splines that go on straight beyond their ends, for many parts at once."""

from functools import cached_property, lru_cache

import numpy as np

from ses_control.core.arrays import FloatArray

POINTS_PER_INTERVAL = 8  # where the inverse looks for its stretch
INVERSE_POINTS = 1024


class Splines:
    """Through `values` (parts, knots, columns) at `knots` (parts, knots)."""

    def __init__(self, knots: FloatArray, values: FloatArray) -> None:
        self._knots, self._breaks = knots, np.c_[knots[:, 0] - 1, knots]
        units = np.array([_unit_pieces(tuple(own)) for own in knots])
        self._pieces = np.ascontiguousarray((units @ values[:, None]).swapaxes(-1, -2))

    @staticmethod
    def of(knots: FloatArray, values: FloatArray) -> "Splines":
        """The same object for the same numbers."""
        return _remembered(
            knots.astype(float).tobytes(), values.astype(float).tobytes(), values.shape
        )

    def __call__(self, at: FloatArray, slope: bool = False) -> FloatArray:
        """Volts (..., parts, T) to values or their slopes (columns, ..., parts, T)."""
        from ses_control.device.kernels import piecewise_cubics  # closed forms never need numba

        flat = np.array(at, float, order="C").reshape(int(np.prod(at.shape[:-2])), *at.shape[-2:])
        found = np.empty((self._pieces.shape[2], *flat.shape))
        piecewise_cubics(self._breaks, self._pieces, flat, slope, found)
        return found.reshape(len(found), *at.shape)

    def roughly_inverted(self, wanted: FloatArray) -> FloatArray:
        """Volts (parts, T) for values of the first column, where it rises or falls the farthest."""
        low, high, volts = self._inverse
        place = ((wanted - low) / (high - low)).clip(0, 1) * (INVERSE_POINTS - 1)
        before = np.minimum(place.astype(int), INVERSE_POINTS - 2)
        left, right = (np.take_along_axis(volts, before + step, axis=1) for step in (0, 1))
        return np.asarray(left + (right - left) * (place - before))

    @cached_property
    def _inverse(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each part's least and most value on that stretch, and the volts of even steps between."""
        count = self._knots.shape[1]
        steps = np.linspace(0, count - 1, (count - 1) * POINTS_PER_INTERVAL + 1)
        grids = np.array([np.interp(steps, np.arange(count), knots) for knots in self._knots])
        ends, volts = [], []
        for grid, curve in zip(grids, self(grids)[0], strict=True):
            turns = np.r_[0, 1 + np.flatnonzero(np.diff(np.sign(np.diff(curve)))), len(grid) - 1]
            best = np.argmax(np.abs(np.diff(curve[turns])))
            stretch = np.arange(turns[best], turns[best + 1] + 1)
            # Short of the turning points, so that Newton's method starts on the right side.
            stretch = stretch[1:-1] if len(stretch) > 3 else stretch
            stretch = stretch[np.argsort(curve[stretch])]
            ends.append(curve[stretch[[0, -1]]] + [0, 1e-6])
            even = np.linspace(ends[-1][0], ends[-1][1], INVERSE_POINTS)
            volts.append(np.interp(even, curve[stretch], grid[stretch]))
        low, high = np.array(ends).T[..., None]
        return low, high, np.array(volts)


@lru_cache(maxsize=32)
def _remembered(knots: bytes, values: bytes, shape: tuple[int, ...]) -> Splines:
    return Splines(np.frombuffer(knots).reshape(shape[:2]), np.frombuffer(values).reshape(shape))


@lru_cache(maxsize=2048)
def _unit_pieces(knots: tuple[float, ...]) -> FloatArray:
    """The polynomials (pieces, 4, knots) of a 1 at each knot. The first starts 1 V early."""
    from scipy.interpolate import CubicSpline  # slow to import

    units = np.eye(len(knots))
    spline = CubicSpline(knots, units, bc_type="natural")
    first, last = spline([knots[0], knots[-1]], 1)
    straight = np.zeros((2, 1, 4, len(knots)))
    straight[:, 0, 2:] = [first, units[0] - first], [last, units[-1]]
    return np.concatenate([straight[0], spline.c.swapaxes(0, 1), straight[1]])
