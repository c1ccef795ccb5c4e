"""Keeping the terminal away from a watched measurement, until that is over."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from ses_control.cli.output import SPELL_OUT
from ses_control.cli.watching.feed import PATIENCE, Feed
from ses_control.cli.watching.screen import LEAVE, Screen
from ses_control.core.news import listening
from ses_control.core.text import terminal, visible


@contextmanager
def watching() -> Iterator[None]:
    """What is printed meanwhile is held back, and follows when the viewer has gone."""
    stream, held = terminal(sys.stderr), io.StringIO()
    screen, feed, picture = Screen(stream), Feed(stream, held), ""
    with _ignoring_hangups():
        try:
            with ExitStack() as stack:
                stack.enter_context(listening(feed.news.update))
                stack.enter_context(redirect_stderr(held))
                if terminal(sys.stdout).isatty():
                    stack.enter_context(redirect_stdout(held))
                try:
                    yield
                finally:
                    feed.close()
                with suppress(Exception):  # the result is still to be printed
                    from ses_control.cli.watching.view import last_picture  # loads matplotlib

                    picture = last_picture(feed.news, screen)
        finally:
            is_left_taken = screen.is_live and feed.has_failed
            printed = visible(held.getvalue().replace("\r", "\n"), keep="\n\t")
            _write_patiently(stream, LEAVE * is_left_taken + picture + printed)


def _write_patiently(stream: TextIO, text: str) -> None:
    """A result that goes to a file does not wait for a stalled terminal."""
    try:
        descriptor = stream.fileno()
    except (OSError, ValueError):
        stream.write(text)
        return

    def write() -> None:
        options: dict[str, Any] = {"encoding": stream.encoding, "errors": SPELL_OUT}
        with suppress(OSError), open(descriptor, "w", closefd=False, **options) as own:
            own.write(text)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    writer.join(None if terminal(sys.stdout).isatty() else PATIENCE)


@contextmanager
def _ignoring_hangups() -> Iterator[None]:
    """A terminal that closes leaves the run going, and what is printed afterwards is dropped."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, previous)
        for descriptor in terminals:
            if not os.isatty(descriptor):
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
