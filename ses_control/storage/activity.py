"""Which runs and calibrations are playing into a data folder, and how long they will take.

Each holds a lock in the folder `running`, beside a note of where it stands. The system frees the
lock however the process ends, so one that was killed is never taken for running.
"""

import json
import secrets
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from ses_control.core.durations import show_duration
from ses_control.core.errors import RunError
from ses_control.files.output import write_whole

FOLDER = "running"
T = TypeVar("T")


@dataclass(frozen=True)
class Activity:
    """Of a calibration, `run_id` and `guid` are those of its newest routine's data."""

    kind: str
    name: str
    run_id: int | None
    guid: str | None
    done: int
    """Batches of a run, or routines of a calibration, since this process began."""
    time_left: float | None
    """In seconds."""

    def __str__(self) -> str:
        return f"The {self.kind} {self.name} is {status(False, True, self.time_left)}."


def activities(data_folder: Path) -> list[Activity]:
    """It opens no database, so it can be asked often."""
    found = []
    for path in sorted((data_folder / FOLDER).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):  # as of one that is just ending
            if _is_held(path.with_suffix(".lock")):
                note = json.loads(path.read_bytes())
                least, end = note["least"], note["end"]
                left = None if end is None else max(end - time.time(), least)
                found.append(Activity(**note["about"], time_left=left))
    return found


def calibrations(data_folder: Path) -> list[Activity]:
    """While one fits or prepares, none of its datasets is incomplete to show that it goes on."""
    return [each for each in activities(data_folder) if each.kind == "calibration"]


def status(complete: bool, running: bool, time_left: float | None) -> str:
    if not running:
        return "complete" if complete else "incomplete"
    return "running" if time_left is None else f"running, {show_duration(time_left)} left"


def still_running(run_id: int, time_left: float | None) -> RunError:
    how = status(False, True, time_left)
    return RunError(f"Run {run_id} is still {how}. Let it finish, or stop it first.")


class Announcement:
    """The time left is the lab time still planned, at the pace of the steps so far."""

    def __init__(self, path: Path, kind: str, name: str) -> None:
        self._path = path
        self._about: dict[str, Any] = {"kind": kind, "name": name, "run_id": None, "guid": None}
        self._steps: list[float] = []
        self._start = self._planned = 0.0
        self._times: dict[str, Any] = {"end": None, "least": 0.0}

    def expect(self, seconds: float) -> None:
        """The lab time of all steps that have not begun."""
        self._planned = seconds
        self._times = {"end": time.time() + seconds, "least": seconds}

    def begin(self, seconds: float) -> None:
        """A step of that lab time begins, and the one before it is over."""
        if not self._steps:
            self._start = time.monotonic()
        done = sum(self._steps)
        pace = (time.monotonic() - self._start) / done if done else 1.0
        self._steps.append(seconds)
        self._planned = max(self._planned - seconds, 0.0)
        end = time.time() + pace * (self._planned + seconds)
        # However long this step overruns, the later ones remain.
        self._times = {"end": end, "least": pace * (self._planned + seconds / 10)}
        self.post()

    def through(self, steps: Sequence[T], seconds: Sequence[float]) -> Iterator[T]:
        """Begins each step as it is taken. `seconds` is empty if their lab times are not known."""
        if not seconds:
            yield from steps
            return
        self.expect(sum(seconds))
        for step, own in zip(steps, seconds, strict=True):
            self.begin(own)
            yield step

    def fills(self, run_id: int, guid: str) -> None:
        if (about := self._about | {"run_id": run_id, "guid": guid}) != self._about:
            self._about = about
            self.post()

    def post(self) -> None:
        about = self._about | {"done": max(len(self._steps) - 1, 0)}
        with suppress(OSError):  # it is not worth a run
            write_whole(self._path, json.dumps({"about": about, **self._times}))


@contextmanager
def announced(data_folder: Path, kind: str, name: str) -> Iterator[Announcement]:
    folder = data_folder / FOLDER
    folder.mkdir(exist_ok=True)
    for other in folder.glob("*.json"):
        with suppress(OSError):
            if not _is_held(other.with_suffix(".lock")):
                _remove(other)
    path = folder / f"{secrets.token_hex(8)}.json"
    try:
        with FileLock(path.with_suffix(".lock")):
            announcement = Announcement(path, kind, name)
            announcement.post()
            yield announcement
    finally:
        _remove(path)


def _remove(note: Path) -> None:
    for path in (note.with_suffix(".lock"), note):
        with suppress(OSError):
            path.unlink()


def _is_held(lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            with FileLock(lock, timeout=0.2):  # others who ask hold it for a moment
                return False
        else:
            import fcntl

            with lock.open("rb") as file:  # shared, and without the right to write
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                return False
    except (Timeout, BlockingIOError):
        return True
    except FileNotFoundError:
        return False
