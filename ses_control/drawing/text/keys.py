"""What stands for each artist in text, and the legends and colour bars that say so."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.container import Container
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from rich.text import Text

from ses_control.drawing.text.look import GREY, Look


def fields_of(axes: Axes) -> list[Collection | AxesImage]:
    """The artists whose colours are values."""
    artists: list[Collection | AxesImage] = [*axes.images, *axes.collections]
    return [each for each in artists if each.get_array() is not None]


def has_points(line: Line2D) -> bool:
    return line.get_marker() not in ("", " ", "None", "none", None, "_")


def colour_of(artist: Any) -> str:
    is_stroke = isinstance(artist, Line2D | LineCollection)
    colour = artist.get_color() if is_stroke else artist.get_facecolor()
    if isinstance(artist, Collection):
        return to_hex(colour[0]) if len(colour) else GREY
    return to_hex(colour)


def symbol_of(artist: Artist, axes: Axes, look: Look) -> str:
    if isinstance(artist, Line2D) and has_points(artist):
        series = list(dict.fromkeys(map(colour_of, filter(has_points, axes.lines))))
        return look.marker(series.index(colour_of(artist)))
    if isinstance(artist, Line2D | LineCollection):
        return look.sign("⠤⠤", "..")
    return look.marker(0) if isinstance(artist, PathCollection) else look.sign("░", "-")


def key_lines(panels: Sequence[Axes], width: int, look: Look) -> list[Text]:
    """Each entry once, on as few lines as hold them."""
    entries = {each.plain: each for axes in panels for each in _legend(axes, look)}
    bars = [(axes, field) for axes in panels for field in fields_of(axes)]
    scales = {(field.get_cmap().name, field.get_clim()) for _, field in bars}
    for axes, field in bars:
        entry = _colour_bar(field, axes.get_title() * (len(scales) > 1), look)
        entries[entry.plain] = entry
    lines: list[Text] = []
    for entry in entries.values():
        if lines and lines[-1].cell_len + 3 + entry.cell_len <= width:
            lines[-1] += Text("   ") + entry
        else:
            lines.append(entry)
    return lines


def _legend(axes: Axes, look: Look) -> Iterator[Text]:
    for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
        artist = handle[0] if isinstance(handle, Container) else handle
        symbol = Text(symbol_of(artist, axes, look), look.ink(colour_of(artist)))
        yield Text.assemble(symbol, " ", look.text(label))


def _colour_bar(field: Collection | AxesImage, title: str, look: Look) -> Text:
    """Of maps that share a bar, only one knows of it."""
    assert field.figure is not None
    alike = (each for axes in field.figure.figure.axes for each in fields_of(axes))
    bars = (each.colorbar for each in alike if each.get_clim() == field.get_clim())
    label = next((bar.ax.get_ylabel() for bar in bars if bar), "")
    if look.colours:
        ramp = [Text(" ", f"on {colour}") for colour in look.palette(field.get_cmap())[1::3]]
    else:
        ramp = [Text(look.shade(level)) for level in np.linspace(0, 1, 9)]
    low, high = field.get_clim()
    name = look.text(": ".join(filter(None, (title, label))))
    return Text.assemble(name, f" {low:z.3g} ", *ramp, f" {high:z.3g}")
