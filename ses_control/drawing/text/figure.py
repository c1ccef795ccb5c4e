"""A figure's plots side by side in text, as large as the room allows."""

import math
from itertools import product

from matplotlib.figure import Figure
from rich.text import Text

from ses_control.drawing.text.keys import key_lines
from ses_control.drawing.text.look import Look
from ses_control.drawing.text.panel import panel_lines

LEAST = 16, 7  # columns and rows, of a plot alone
SMALL = 34, 11  # of one among others
TALLEST = 28
MOST_PAGES = 4
GAP = 2


def figure_lines(
    figure: Figure, width: int, height: int, look: Look, turn: int | None = 0
) -> list[Text]:
    """If its plots do not all fit, each `turn` shows the next ones, and None shows several pages.

    It restyles the figure.
    """
    panels = [
        axes
        for axes in figure.axes
        if axes.axison and axes.get_visible() and axes.get_label() != "<colorbar>"
    ]
    if not panels or width < LEAST[0] or height <= LEAST[1]:
        return []
    across, down = _grid(len(panels), width, height - 1)
    pages = math.ceil(len(panels) / (across * down))
    if turn is None:
        turns = range(min(pages, MOST_PAGES))
        return [line for each in turns for line in figure_lines(figure, width, height, look, each)]
    first = turn % pages * across * down
    shown = panels[first : first + across * down]
    keys = key_lines(shown, width, look)
    if pages > 1:
        keys.append(Text(f"Page {turn % pages + 1} of {pages}", "dim"))
    keys = keys[: height - down * LEAST[1]]
    wide, tall = (width + GAP) // across - GAP, min((height - len(keys)) // down, TALLEST)
    lines = []
    for start in range(0, len(shown), across):
        blocks = [panel_lines(axes, wide, tall, look) for axes in shown[start : start + across]]
        for parts in zip(*blocks, strict=True):
            for part in parts:
                part.truncate(wide, overflow="crop", pad=True)
            lines.append(Text(" " * GAP).join(parts))
    return lines + keys


def _grid(count: int, width: int, height: int) -> tuple[int, int]:
    """The one that holds the most plots, and of those the one that cramps them least."""

    def merit(grid: tuple[int, int]) -> tuple[float, ...]:
        across, down = grid
        return min(count, across * down), min(width / across / SMALL[0], height / down / SMALL[1])

    most = max(1, width // SMALL[0]), max(1, height // SMALL[1])
    return max(product(range(1, most[0] + 1), range(1, most[1] + 1)), key=merit)
