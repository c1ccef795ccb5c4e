"""What a terminal can show, and the signs that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.colors import Colormap, to_hex, to_rgb
from matplotlib.typing import ColorType
from rich.text import Text

from ses_control.core.text import visible

GREY = "#808080"  # stands out from a dark background and from a light one
LEVELS = 32  # of a map's colours
_SYMBOLS = "ox+*#@%&"


@dataclass(frozen=True)
class Look:
    unicode: bool = True
    colours: bool = False
    """Whether it has 256 or more. With fewer, series differ by their signs and maps are shaded."""
    spell: Callable[[str], str] = str
    """Puts text in characters that it has."""

    def text(self, words: str, style: str = "") -> Text:
        return Text(self.spell(visible(words)), style)

    def sign(self, rich: str, plain: str) -> str:
        return rich if self.unicode else plain

    def marker(self, series: int) -> str:
        return self.sign("●", "o") if self.colours else _SYMBOLS[series % len(_SYMBOLS)]

    def ink(self, colour: ColorType) -> str:
        if not self.colours:
            return ""
        channels = to_rgb(colour)
        return GREY if max(channels) - min(channels) < 0.1 else to_hex(colour)

    def shade(self, level: float) -> str:
        """From 0 to 1. Only what is not measured stays blank."""
        ramp = self.sign("·░▒▓█", ".:-=+*#%@")
        return ramp[round(level * (len(ramp) - 1))]

    @staticmethod
    def palette(colormap: Colormap) -> list[str]:
        return [to_hex(colormap(level / (LEVELS - 1))) for level in range(LEVELS)]
