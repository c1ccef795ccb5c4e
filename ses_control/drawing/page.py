"""What every HTML page is made with. Its template extends `base.html`."""

import base64
import io
from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ses_control.core.text import visible

DOTS_PER_INCH = 130


def new_figure(width: float, height: float) -> Figure:
    """In inches. pyplot never hears of it, so it needs no closing and no display."""
    return Figure((width, height), layout="constrained")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
    return buffer.getvalue()


def embedded(figure: Figure) -> str:
    """The `src` of an <img>. In a template it is also a filter: `{{ figure | embedded }}`."""
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode("ascii")


def render(template: str, **values: Any) -> str:
    """A page from `templates/`, with every value escaped. `base.html` needs a `title`."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ses_control.drawing"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters["embedded"] = embedded
    environment.globals["version"] = version("ses-control")
    return environment


def _as_text(value: Any) -> Any:
    """What a macro has rendered is Markup, a subclass of str, and stays as it is."""
    return visible(value) if type(value) is str else value
