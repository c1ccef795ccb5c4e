"""A figure as a file for a lab book."""

from datetime import datetime
from pathlib import Path
from textwrap import wrap

from matplotlib.figure import Figure

from ses_control.core.text import visible
from ses_control.files.output import output_format, whole_file

FORMATS = (".png", ".pdf", ".svg")
DOTS_PER_INCH = 200
LINE = 0.22  # inches
CHARACTERS_PER_INCH = 10


def save_figure(figure: Figure, path: Path, title: str, *facts: str) -> None:
    """Under a heading that says where it came from, since the file will travel alone."""
    suffix = output_format(path, *FORMATS)
    width, height = figure.get_size_inches().tolist()
    room = int(CHARACTERS_PER_INCH * width)
    lines = [(line, "bold", 11) for line in wrap(visible(title), room)]
    lines += [(line, "normal", 9) for line in wrap(visible("; ".join(facts)), int(1.35 * room))]
    whole = height + LINE * (len(lines) + 0.6)
    figure.set_figheight(whole)
    figure.set_layout_engine("constrained", rect=(0.005, 0, 0.99, height / whole))
    for number, (line, weight, size) in enumerate(lines, start=1):
        place = 0.1 / width, 1 - number * LINE / whole
        figure.text(*place, line, weight=weight, size=size, parse_math=False)
    with whole_file(path) as file:
        metadata = {"Title": visible("; ".join([title, *facts]))}
        figure.savefig(file, format=suffix[1:], dpi=DOTS_PER_INCH, metadata=metadata)


def dated(time: datetime | None) -> str:
    return "undated" if time is None else f"{time.astimezone():%Y-%m-%d %H:%M %z}"


def origin(simulated: bool) -> str:
    return "simulated chip" if simulated else "measured on hardware"
