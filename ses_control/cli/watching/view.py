"""A frame: what is being measured, how far it has come, its plot, its figures and warnings."""

import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from rich.console import Console
from rich.text import Text

from ses_control.cli.watching.calibration_scene import CalibrationScene
from ses_control.cli.watching.run_scene import RunScene
from ses_control.cli.watching.scene import Scene
from ses_control.cli.watching.screen import Screen
from ses_control.core.news import Progress
from ses_control.drawing.text.look import Look

TURN = 4.0  # seconds for each page of plots, where they do not all fit
MOST_WARNINGS = 2


class View:
    """It never raises: a fault in the drawing is shown in the plot's place."""

    def __init__(self, look: Look) -> None:
        self._look, self._start = look, time.monotonic()
        self._news: dict[str, Any] = {}
        self._scene = Scene(look)
        self._trouble: list[Text] = []

    @property
    def has_data(self) -> bool:
        return self._scene.has_data

    def take(self, news: Mapping[str, Any]) -> None:
        self._news |= news
        for name, kind in (("run", RunScene), ("plan", CalibrationScene)):
            if name in news and not isinstance(self._scene, kind):
                self._scene = kind(self._look)
        self._trouble = self._guarded(lambda: self._scene.take(self._news))

    def frame(self, width: int, height: int) -> list[Text]:
        turn = int((time.monotonic() - self._start) / TURN)
        top = self._guarded(lambda: [self._scene.heading(), self._progress(width)])
        top = _wrapped(top, width)[: max(2, height // 4)]
        bottom = _wrapped(self._guarded(self._scene.figures), width)[: height // 4]
        bottom += _wrapped(self._trouble + self._printed(), width)[: height // 4]
        room = height - len(top) - len(bottom)
        return top + self._guarded(lambda: self._scene.picture(width, room, turn)) + bottom

    def last_frame(self, width: int, height: int) -> list[Text]:
        """The plots alone, since the printed result follows."""
        picture = self._guarded(lambda: self._scene.picture(width, height - 3, None))
        lines = picture * self.has_data + self._trouble
        return [*_wrapped([self._scene.heading()], width), *lines, Text()] if lines else []

    def _printed(self) -> list[Text]:
        """The newest warnings, and a line that is still open, such as a routine's question."""
        *closed, open_line = (self._news.get("printed") or "").split("\n")
        said = [line for line in closed if line.startswith("Warning")][-MOST_WARNINGS:]
        lines = filter(None, [open_line.rpartition("\r")[2], *reversed(said)])
        return [self._look.text(line, "yellow") for line in lines]

    def _progress(self, width: int) -> Text:
        progress: Progress | None = self._news.get("progress") or self._scene.progress()
        if progress is None:
            return Text()
        words = self._look.text(str(progress))
        cells = min(30, width - words.cell_len - 1)
        if not progress.total or cells < 5:
            return words
        full = round(cells * min(progress.done / progress.total, 1))
        done, left = self._look.sign("━", "#") * full, self._look.sign("┄", ".") * (cells - full)
        return Text.assemble((done, "green"), (left, "dim"), " ", words)

    def _guarded(self, draw: Callable[[], list[Text] | None]) -> list[Text]:
        try:
            with warnings.catch_warnings(action="ignore"):
                return draw() or []
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            return [self._look.text(f"This cannot be drawn now ({cause}).", "dim")]


def _wrapped(lines: list[Text], width: int) -> list[Text]:
    """Between words, so that no number loses digits. A table's row loses its last columns."""
    console = Console(width=width)
    pieces = ((line.wrap(console, width, no_wrap=False), line.no_wrap) for line in lines)
    return [piece for whole, is_row in pieces for piece in whole[: 1 if is_row else None]]


def last_picture(news: Mapping[str, Any], screen: Screen) -> str:
    """To stay in the terminal when the view has gone."""
    view = View(screen.look)
    view.take(news)
    return screen.as_text(view.last_frame(*screen.size))
