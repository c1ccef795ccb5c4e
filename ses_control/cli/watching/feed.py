"""Starting the viewer, and handing it the news without ever waiting for it."""

import io
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TextIO

import cloudpickle

INTERVAL = 0.2  # seconds
PAUSE = 200  # times as long as the last news took to pack
PATIENCE = 3.0  # seconds, at the end, for a terminal that takes nothing


class Feed:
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
                message = pack(fresh)
                sent, pause = news, max(INTERVAL, PAUSE * (time.thread_time() - start))
                pickle.dump(message, pipe)
                pipe.flush()


def pack(news: Mapping[str, Any]) -> dict[str, bytes]:
    """Each by itself, so that a fit that cannot be sent leaves its data to be drawn."""
    for name, module in sys.modules.copy().items():
        if name.startswith("ses_lab_"):  # a lab's own routine, whose file must not run twice
            cloudpickle.register_pickle_by_value(module)
    packed = dict.fromkeys(news, pickle.dumps(None))
    for name, value in news.items():
        with suppress(Exception):
            packed[name] = cloudpickle.dumps(value)
    return packed
