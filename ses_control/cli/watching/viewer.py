"""The process that draws. It takes news on its standard input, and ends when that does."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from ses_control.cli.output import tolerate_narrow_encodings
from ses_control.cli.watching.follow import follow
from ses_control.cli.watching.screen import Screen

NICENESS = 5


def main() -> None:
    # These reach the whole job. The run has to stop first, and may take a while over it.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    tolerate_narrow_encodings()
    screen = Screen(sys.stdout)
    sys.stdout = sys.stderr  # a routine's plot may print
    inbox = _Inbox(screen)
    try:
        # It gives way only once it has loaded, or a busy computer would show nothing for a minute.
        import_module("ses_control.cli.watching.view")
        if sys.platform != "win32":
            os.nice(NICENESS)
        follow(screen, inbox.news)
    finally:
        os._exit(1)  # Python's own way out would wait for the inbox


class _Inbox:
    """A thread empties the pipe, whatever the drawing waits for."""

    def __init__(self, screen: Screen) -> None:
        self._packed: dict[str, bytes] = {}
        self._lock = threading.Lock()
        threading.Thread(target=self._receive, args=[screen], daemon=True).start()

    def news(self) -> dict[str, Any]:
        with self._lock:
            packed, self._packed = self._packed, {}
        news = dict.fromkeys(packed)
        for name, data in packed.items():
            with suppress(Exception):
                news[name] = pickle.loads(data)
        return news

    def _receive(self, screen: Screen) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                message = pickle.load(sys.stdin.buffer)
                with self._lock:
                    self._packed |= message
        screen.close()
        os._exit(0)


if __name__ == "__main__":
    main()
