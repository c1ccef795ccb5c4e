"""The scale of an axis, told from its values, since a sweep may list them in any way."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

from ses_control.core.arrays import FloatArray


def is_logarithmic(values: FloatArray) -> bool:
    """Such as 1, 2, 5, 10, 20: in any order, rounded, of either sign, with or without a 0."""
    sides = [np.unique(side) for side in (values[values > 0], -values[values < 0]) if len(side)]
    return bool(sides) and all(map(_is_geometric, sides))


def fit_scale(direction: Axis, values: FloatArray) -> None:
    """Make it logarithmic if the values are. With a 0 or two signs, its middle stays linear."""
    if not is_logarithmic(values):
        return
    axes, sizes = direction.axes, np.abs(values[values != 0])
    set_scale = axes.set_xscale if direction is axes.xaxis else axes.set_yscale
    decades = float(np.log10(sizes.max() / sizes.min()))
    if values.min() > 0:
        set_scale("log")
        direction.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.1 else (1,)))
    else:
        step = decades / (len(np.unique(sizes)) - 1)
        set_scale("symlog", linthresh=float(sizes.min()), linscale=max(step, decades / 8))
        powers = 10.0 ** np.arange(np.floor(np.log10(sizes.min())), np.log10(sizes.max()) + 1e-9)
        ticks = np.outer(powers, (1, 2, 5) if decades < 1.5 else 1).ravel()
        ticks = ticks[(ticks > 0.999 * sizes.min()) & (ticks < 1.001 * sizes.max())]
        direction.set_ticks(np.unique(np.outer(np.unique(np.sign(values)), ticks)))
    direction.set_major_formatter(lambda value, _: f"{value:zg}".replace("-", "−", int(value < 0)))
    direction.set_minor_formatter(NullFormatter())


def cell_edges(direction: Axis, centres: FloatArray) -> FloatArray:
    """Of a map's cells: halfway between the rising centres, as that axis draws them."""
    scale = direction.get_transform()
    drawn = scale.transform(np.asarray(centres, float)).ravel()
    halves = np.diff(drawn) / 2 if len(drawn) > 1 else np.array([abs(drawn[0]) / 20 or 0.5])
    edges = np.r_[drawn[0] - halves[0], drawn + np.r_[halves, halves[-1]][: len(drawn)]]
    return np.asarray(scale.inverted().transform(edges)).ravel()


def _is_geometric(rising: FloatArray) -> bool:
    span = rising[-1] / rising[0]
    if len(rising) < (3 if span > 7.9 else 5):
        return False
    plain, logarithmic = (
        steps.std() / steps.mean() for steps in (np.diff(rising), np.diff(np.log(rising)))
    )
    return bool(logarithmic < (1 if span > 99 else 0.5) * plain)
