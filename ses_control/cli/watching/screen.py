"""Where frames are shown: in place on a terminal, and else one after the other, as in a log."""

import io
import locale
import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

from rich.console import Console
from rich.text import Text

from ses_control.cli.output import SPELL_OUT

if TYPE_CHECKING:
    from ses_control.drawing.text.look import Look

ENTER = "\x1b[?1049h\x1b[?25l"  # the second screen, without a cursor
# Saving the cursor first keeps it in place on a terminal that was not on its second screen.
LEAVE = "\x1b7\x1b[?1049l\x1b[0m\x1b[?25h"
REPAINT = 5.0  # seconds, after which what others have written over the picture is gone
LOG_EVERY = 10.0


class Screen:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        # It only makes the codes. Given the stream, it would write to it even for that.
        self._console = Console(file=io.StringIO(), force_terminal=stream.isatty(), soft_wrap=True)
        console = self._console
        self.is_live = console.is_terminal and not (
            console.is_dumb_terminal or console.legacy_windows
        )
        self._lock = threading.RLock()
        self._is_taken = self._is_closed = False
        self._rows: list[str] = []
        self._painted, self._size = -LOG_EVERY, (0, 0)

    @property
    def look(self) -> "Look":
        from ses_control.drawing.text.look import Look  # loads matplotlib

        # In the C locale Python writes UTF-8 all the same.
        own = "utf" if sys.platform == "win32" else locale.getencoding()
        names = self._stream.encoding or "utf", own
        is_unicode = all(name.lower().startswith("utf") for name in names)
        has_colours = self._console.color_system in ("256", "truecolor")
        return Look(
            unicode=is_unicode and not self._console.legacy_windows,
            colours=has_colours and not self._console.no_color,
            spell=str if is_unicode else _spelled,
        )

    @property
    def size(self) -> tuple[int, int]:
        """The last column stays free, since terminals differ in how they wrap there."""
        columns = rows = 0
        with suppress(OSError, ValueError):
            columns, rows = os.get_terminal_size(self._stream.fileno())
        return max((columns or 80) - 1, 1), rows or 24

    @property
    def is_due(self) -> bool:
        """A job in the background leaves the terminal alone."""
        if not self.is_live:
            return time.monotonic() > self._painted + LOG_EVERY
        with suppress(OSError):
            return sys.platform == "win32" or os.tcgetpgrp(self._stream.fileno()) == os.getpgrp()
        return True

    def as_text(self, lines: Sequence[Text]) -> str:
        return "".join(f"{row}\n" for row in self._coded(lines, self.size[0]))

    def show(self, lines: Sequence[Text]) -> None:
        """Only the rows that have changed are sent, which suits a slow link."""
        size, now = self.size, time.monotonic()
        rows = self._coded(lines[: size[1]], size[0])
        with self._lock:
            if self._is_closed or (rows == self._rows and not self.is_live):
                return
            if not self.is_live:
                self._rows, self._painted = rows, now
                self._write("\n".join([*rows, "", ""]))
                return
            rows += [""] * (size[1] - len(rows))
            old = self._rows
            if size != self._size or now > self._painted + REPAINT or not self._is_taken:
                old, self._size, self._painted = [], size, now
            changes = (
                f"\x1b[{number + 1};1H{row}\x1b[K"
                for number, row in enumerate(rows)
                if old[number : number + 1] != [row]
            )
            start, self._is_taken, self._rows = ENTER * (not self._is_taken), True, rows
            self._write(start + "".join(changes))

    def leave(self) -> None:
        """Give the terminal back, until the next frame. A signal handler may call it."""
        with self._lock, suppress(OSError):
            if self._is_taken:
                self._is_taken = False
                os.write(self._stream.fileno(), LEAVE.encode())

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self.leave()

    def _coded(self, lines: Sequence[Text], width: int) -> list[str]:
        with self._console.capture() as captured:
            for line in map(Text.copy, lines):
                line.truncate(width, overflow="crop")
                self._console.print(line)
        return [row.rstrip(" ") for row in captured.get().splitlines()]

    def _write(self, text: str) -> None:
        self._stream.write(text)
        self._stream.flush()


def _spelled(text: str) -> str:
    return text.encode("ascii", SPELL_OUT).decode()
