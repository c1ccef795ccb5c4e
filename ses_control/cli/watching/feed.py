"""The measuring process's side. Nothing here waits for the viewer until the measurement is over."""

import io
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

import cloudpickle

from ses_control.cli.output import SPELL_OUT
from ses_control.cli.watching.screen import LEAVE, Screen
from ses_control.core.news import listening
from ses_control.core.text import terminal, visible

INTERVAL = 0.2  # seconds
PAUSE = 200  # times as long as the last news took to pack
PATIENCE = 3.0  # seconds, at the end, for a terminal that takes nothing


@contextmanager
def watching() -> Iterator[None]:
    """What is printed meanwhile is held back, and follows when the viewer has gone."""
    stream, held = terminal(sys.stderr), io.StringIO()
    screen, feed, picture = Screen(stream), _Feed(stream, held), ""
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
                from ses_control.cli.watching.view import last_picture  # loads matplotlib

                picture = last_picture(feed.news, screen)
        finally:
            is_left_taken = screen.is_live and feed.has_failed
            printed = visible(held.getvalue().replace("\r", "\n"), keep="\n\t")
            _write_patiently(stream, LEAVE * is_left_taken + picture + printed)


class _Feed:
    """A thread sends whatever is new. What it has no time for is replaced by newer news."""

    def __init__(self, stream: TextIO, held: io.StringIO) -> None:
        self.news: dict[str, Any] = {}
        self.has_failed = False
        self._held, self._over = held, threading.Event()
        self._viewer: subprocess.Popen[bytes] | None = None
        # -P keeps a lab's own random.py or the like, in this folder, from being imported.
        command = [sys.executable, "-P", "-m", "ses_control.cli.watching.viewer"]
        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        with suppress(OSError, ValueError):  # the last picture is drawn all the same
            self._viewer = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=stream,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **limits, **paths},
            )
            threading.Thread(target=self._send, args=[self._viewer.stdin], daemon=True).start()

    def close(self) -> None:
        """At the end of its input, the viewer gives the terminal back and exits."""
        self._over.set()
        if self._viewer is not None:
            try:
                self._viewer.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                pass
            finally:
                self._viewer.kill()
                self.has_failed = self._viewer.wait() != 0

    def _send(self, pipe: io.BufferedWriter) -> None:
        sent: dict[str, Any] = {}
        pause = INTERVAL
        with suppress(OSError), pipe:
            while not self._over.wait(pause):
                start, news = time.thread_time(), self.news.copy()
                printed = self._held.getvalue()[-4000:]
                news["printed"] = sent["printed"] if printed == sent.get("printed") else printed
                fresh = {name: each for name, each in news.items() if sent.get(name) is not each}
                if not fresh:
                    continue
                message = _packed(fresh)
                sent, pause = news, max(INTERVAL, PAUSE * (time.thread_time() - start))
                pickle.dump(message, pipe)
                pipe.flush()


def _packed(news: Mapping[str, Any]) -> dict[str, bytes]:
    """Each by itself, so that a fit that cannot be sent leaves its data to be drawn."""
    for name, module in sys.modules.copy().items():
        if name.startswith("ses_lab_"):  # a lab's own routine, whose file must not run twice
            cloudpickle.register_pickle_by_value(module)
    packed = dict.fromkeys(news, pickle.dumps(None))
    for name, value in news.items():
        with suppress(Exception):
            packed[name] = cloudpickle.dumps(value)
    return packed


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
