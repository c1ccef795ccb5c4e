"""One plot as text: its title, axes, ticks and labels around a Canvas."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import ScalarFormatter
from rich.text import Text

from ses_control.drawing.text.canvas import TIE, Canvas
from ses_control.drawing.text.look import Look

FRAME = 4  # rows: the title, the axis, its ticks and its label


def panel_lines(axes: Axes, width: int, height: int, look: Look) -> list[Text]:
    rows = height - FRAME
    # Rows count downwards. Labels may stand on neighbouring rows, but never share one.
    heights = {rows - 1 - at: text for at, text in _ticks(axes.yaxis, rows, look, 0).items()}
    margin = max(map(len, heights.values()), default=0)
    columns = max(width - margin - 1, 2)
    places = _ticks(axes.xaxis, columns, look, 1)

    upright = " ".join((axes.get_ylabel() or axes.figure.get_supylabel()).split())
    upright = upright and f"{look.sign('↑', '^')} {upright}"
    lines = [
        Text("  ").join(filter(None, [look.text(axes.get_title(), "bold"), look.text(upright)]))
    ]
    for row, inside in enumerate(Canvas(axes, columns, rows, look).lines()):
        edge = look.sign("┤", "+") if row in heights else look.sign("│", "|")
        lines.append(Text.assemble(heights.get(row, "").rjust(margin), (edge, "dim"), inside))
    signs = (look.sign("┬", "+") if at in places else look.sign("─", "-") for at in range(columns))
    lines.append(Text(" " * margin + look.sign("└", "+") + "".join(signs), "dim"))
    numbers = ""
    for at, text in sorted(places.items()):
        start = min(margin + 1 + at - len(text) // 2, width - len(text))
        numbers += text.rjust(start + len(text) - len(numbers)) * (
            start > len(numbers) or not numbers
        )
    label = look.text(axes.get_xlabel() or axes.figure.get_supxlabel())
    label.pad_left(max(0, margin + 1 + (columns - label.cell_len) // 2))
    return [*lines, Text(numbers), label]


def _ticks(direction: Axis, cells: int, look: Look, spread: int) -> dict[int, str]:
    """Labels by their cell: every one, or every second, or as many as have room.

    With a `spread` of 1 a label needs its own length in cells, and with 0 a single cell.
    """
    formatter, values = direction.get_major_formatter(), direction.get_majorticklocs()
    if isinstance(formatter, ScalarFormatter):
        formatter.set_useOffset(False)
        formatter.set_scientific(False)
    labels = [
        f"{value:g}" if "$" in label else look.text(label.replace("−", "-").split("\n")[0]).plain
        for value, label in zip(values, formatter.format_ticks(list(values)), strict=True)
    ]
    low, high, *drawn = direction.get_transform().transform(
        np.r_[direction.get_view_interval(), values].astype(float)
    )
    shares = (np.array(drawn) - low) / (high - low)
    shown = np.flatnonzero(np.abs(shares - 0.5) < 0.5 + 1e-9)
    places = np.minimum(shares * cells + TIE, cells - 1).astype(int)
    room = 1 + spread * (1 + max((len(labels[each]) for each in shown), default=0))
    for stride in range(1, len(shown) + 1):
        if (np.abs(np.diff(places[shown[::stride]])) >= room).all():
            return {int(places[each]): labels[each] for each in shown[::stride]}
    return {}
