"""The inside of a plot as character cells, each 2 × 4 dots.

Matplotlib draws each artist alone on that many pixels. So its scales, limits and clipping hold, and
so does whatever a lab's own routine plots.
"""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from matplotlib.typing import ColorType
from rich.text import Text

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.drawing.text.keys import colour_of, fields_of, has_points, symbol_of
from ses_control.drawing.text.look import LEVELS, Look

BRAILLE = 0x2800
TIE = 1e-6  # what lies between two cells goes up and to the right, whatever the rounding
_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


class Canvas:
    """Arrays are (rows, columns), from the top left."""

    def __init__(self, axes: Axes, columns: int, rows: int, look: Look) -> None:
        self._axes, self._look, self._shape = axes, look, (rows, columns)
        self._signs = np.full(self._shape, " ", object)
        self._ink, self._paper = np.full((2, *self._shape), "", object)
        self._dots, self._crowd = np.zeros((2, *self._shape), int)
        # At 72 dots to the inch, a line one point wide is one dot wide.
        self._renderer: Any = RendererAgg(2 * columns, 4 * rows, 72)  # type: ignore[no-untyped-call]

    def lines(self) -> list[Text]:
        axes, (rows, columns) = self._axes, self._shape
        place, pixels = axes.get_position(), Bbox.from_bounds(0, 0, 2 * columns, 4 * rows)
        axes.set_aspect("auto")
        axes.set_position(pixels.transformed(axes.figure.transSubfigure.inverted()))
        self._draw()
        axes.set_position(place)
        return list(map(self._line, range(rows)))

    def _draw(self) -> None:
        axes = self._axes
        for field in fields_of(axes):
            self._colour(field)
        for artist in (*axes.patches, *axes.collections):
            if isinstance(artist, LineCollection):
                self._stroke(artist, colour_of(artist))
            elif artist not in fields_of(axes):
                self._fill(artist)
        for line in axes.lines:
            marker = line.get_marker()
            self._stroke(line, line.get_color(), marker="_" * (marker == "_"), ms=4, mew=1)
            line.set_marker(marker)
        for line in filter(has_points, axes.lines):
            self._mark(line)

    def _pixels(self, artist: Artist) -> FloatArray:
        """RGBA from 0 to 1, shape (rows, 4, columns, 2, 4)."""
        self._renderer.clear()
        artist.draw(self._renderer)
        rows, columns = self._shape
        return np.asarray(np.reshape(self._renderer.buffer_rgba(), (rows, 4, columns, 2, 4)) / 255)

    def _colour(self, field: Collection | AxesImage) -> None:
        """A map. In colour, each cell shows two values, one above the other."""
        colormap = field.get_cmap()
        field.set_cmap("gray")
        halves = self._pixels(field)[:, 1::2, :, 1].swapaxes(0, 1)
        field.set_cmap(colormap)
        levels, is_set = halves[..., 0], halves[..., 3] > 0.5
        if not self._look.colours:
            mean = (levels * is_set).sum(axis=0) / np.maximum(is_set.sum(axis=0), 1)
            self._signs[is_set.any(axis=0)] = list(map(self._look.shade, mean[is_set.any(axis=0)]))
            return
        palette = np.array(self._look.palette(colormap), object)
        upper, lower = np.where(is_set, palette[np.rint(levels * (LEVELS - 1)).astype(int)], "")
        self._paper = np.where(is_set[1], lower, self._paper)
        if self._look.unicode:
            self._signs[is_set[0]], self._ink[is_set[0]] = "▀", upper[is_set[0]]

    def _fill(self, artist: Artist) -> None:
        artist.set(alpha=1)
        cover = self._pixels(artist)[..., 3].mean(axis=(1, 3))
        is_set = cover > (0 if isinstance(artist, PathCollection) else 0.4)
        self._signs[is_set] = symbol_of(artist, self._axes, self._look)
        self._ink[is_set] = self._look.ink(colour_of(artist))

    def _stroke(self, artist: Artist, colour: ColorType, **style: object) -> None:
        artist.set(alpha=1, linewidth=1, antialiased=True, **style)
        is_set = self._pixels(artist)[..., 3] > 0.48
        self._add_dots(np.einsum("rycx,yx->rc", is_set, _DOTS), colour)

    def _mark(self, line: Line2D) -> None:
        """Points get a sign each, unless they are so many that dots show them better.

        Where series overlap, a cell goes to the one with the most points in it.
        """
        rows, columns = self._shape
        x, y = line.get_transform().transform(line.get_xydata()).T
        inside = (x > -1) & (x < 2 * columns + 1) & (y > -1) & (y < 4 * rows + 1)
        x = (x[inside] + TIE).astype(int).clip(0, 2 * columns - 1)
        y = (4 * rows - y[inside] - TIE).astype(int).clip(0, 4 * rows - 1)
        crowd = np.zeros_like(self._crowd)
        np.add.at(crowd, (y // 4, x // 2), 1)
        is_most, ink = (crowd > 0) & (crowd >= self._crowd), self._ink.copy()
        self._crowd = np.maximum(crowd, self._crowd)
        if len(x) > 2 * columns and self._look.unicode and self._look.colours:
            dots = np.zeros_like(self._dots)
            np.bitwise_or.at(dots, (y // 4, x // 2), _DOTS[y % 4, x % 2])
            self._add_dots(dots, line.get_color())
        else:
            self._signs[is_most] = symbol_of(line, self._axes, self._look)
        self._ink = np.where(is_most, self._look.ink(line.get_color()), ink)

    def _add_dots(self, dots: IntArray, colour: ColorType) -> None:
        self._dots |= dots
        self._signs[dots > 0] = [self._dotted(each) for each in self._dots[dots > 0]]
        self._ink[dots > 0] = self._look.ink(colour)

    def _dotted(self, dots: int) -> str:
        if self._look.unicode:
            return chr(BRAILLE + dots)
        upper, lower = dots & _DOTS[:2].sum(), dots & _DOTS[2:].sum()
        return ":" if upper and lower else "'" if upper else "."

    def _line(self, row: int) -> Text:
        line = Text()
        cells = zip(self._ink[row], self._paper[row], self._signs[row], strict=True)
        for (ink, paper), alike in groupby(cells, lambda cell: cell[:2]):
            line.append("".join(cell[2] for cell in alike), f"{ink} on {paper}" if paper else ink)
        return line
