"""What a view is of. This one is shown until a run or a calibration has begun."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from rich.text import Text

from ses_control.core.news import Progress
from ses_control.drawing.text.figure import figure_lines
from ses_control.drawing.text.look import Look


class Scene:
    def __init__(self, look: Look) -> None:
        self.look, self.has_data = look, False
        self._figure: Figure | None = None
        self._drawn: tuple[tuple[int | None, ...], list[Text]] = (), []

    def take(self, news: Mapping[str, Any]) -> None:
        """All the news so far. It calls `forget` if they change the plot."""

    def heading(self) -> Text:
        return Text("Preparing", "bold")

    def progress(self) -> Progress | None:
        """For when the measuring process tells of none."""
        return None

    def figures(self) -> list[Text]:
        return []

    def plot(self) -> Figure | None:
        return None

    def picture(self, width: int, height: int, turn: int | None) -> list[Text]:
        self._figure = self._figure or self.plot()
        if self._figure is None:
            return []
        if self._drawn[0] != (key := (width, height, turn if len(self._figure.axes) > 1 else 0)):
            self._drawn = key, figure_lines(self._figure, width, height, self.look, turn)
        return self._drawn[1]

    def forget(self) -> None:
        self._figure, self._drawn = None, ((), [])
