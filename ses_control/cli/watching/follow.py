"""Drawing frame after frame, without taking much of the computer."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from ses_control.cli.watching.screen import Screen

INTERVAL = 0.25  # seconds
REST = 4  # times as long as the last frame took the processor
LONGEST_REST = 10.0


def follow(screen: Screen, news: Callable[[], Mapping[str, Any] | None]) -> None:
    """Until `news` gives None."""
    from ses_control.cli.watching.view import View  # loads matplotlib and QCoDeS

    view = View(screen.look)
    with closing(screen), _suspendable(screen):
        while True:
            start = time.thread_time()
            if (fresh := news()) is None:
                return
            view.take(fresh)
            if screen.is_due and (screen.is_live or view.has_data):
                screen.show(view.frame(*screen.size))
            time.sleep(min(max(INTERVAL, REST * (time.thread_time() - start)), LONGEST_REST))


@contextmanager
def _suspendable(screen: Screen) -> Iterator[None]:
    """Ctrl-Z gives the shell its screen and cursor back."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return

    def suspend(*_: object) -> None:
        screen.leave()
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, suspend)

    previous = signal.signal(signal.SIGTSTP, suspend)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, previous)
