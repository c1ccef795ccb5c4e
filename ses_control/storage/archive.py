"""Writing to a data folder without ever waiting for its database."""

import json
import math
import sqlite3
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qcodes.dataset.descriptions.rundescriber import RunDescriber
from qcodes.dataset.descriptions.versioning.serialization import to_json_for_storage
from qcodes.dataset.guids import generate_guid
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.utils import NumpyJSONEncoder

from ses_control.core.errors import RunError, SesWarning
from ses_control.core.text import visible
from ses_control.storage.activity import Announcement, activities, announced, still_running
from ses_control.storage.applying import highest_id, located
from ses_control.storage.change import Change, Row
from ses_control.storage.connections import DATABASE, connect_to, explained, unless_busy
from ses_control.storage.database import MOMENT, database_in, folder_lock
from ses_control.storage.waiting import REFUSED, Waiting

PASSING = 3  # seconds. At the end, a reader that has held the file for less is waited for.


@dataclass
class Dataset:
    """A dataset that is being written, and how many rows it has."""

    guid: str
    run_id: int
    rows: int = 0


class Archive:
    """Get one from `open_archive`."""

    def __init__(self, folder: Path, announcement: Announcement, stack: ExitStack) -> None:
        self.folder, self.announcement, self._stack = folder, announcement, stack
        self._path, self._waiting = folder / DATABASE, Waiting(folder)
        self._connection: AtomicConnection | None = None
        self._highest = 0
        self._was_free, self._passed = False, -math.inf

    def start(self, name: str, description: RunDescriber, tags: Mapping[str, Any]) -> Dataset:
        about = {"name": visible(name), "description": to_json_for_storage(description)}
        with folder_lock(self.folder):
            dataset = Dataset(generate_guid(), self._next_id())
            self.announcement.fills(dataset.run_id, dataset.guid)
            self._put(dataset, tags={"ses_version": version("ses-control"), **tags}, **about)
        self.merge(dataset)
        return dataset

    def claim(self, dataset: Dataset) -> None:
        """To carry on with one that is stored."""
        with folder_lock(self.folder):
            for other in activities(self.folder):
                if other.guid == dataset.guid:
                    raise still_running(dataset.run_id, other.time_left)
            self.announcement.fills(dataset.run_id, dataset.guid)

    def write(
        self,
        dataset: Dataset,
        rows: Sequence[Row] = (),
        tags: Mapping[str, Any] | None = None,
        *,
        completes: bool = False,
    ) -> None:
        """Whole or not at all. It is on the disk when this returns."""
        path = self._put(dataset, rows=rows, tags=tags or {}, completes=completes)
        dataset.rows += len(rows)
        self.merge(dataset)
        if path.with_suffix(REFUSED).exists():
            raise RunError(
                f"Another process is adding shots to run {dataset.run_id}. Let it finish."
            )

    def merge(self, dataset: Dataset | None = None) -> bool:
        """Move what is waiting into the database, if nobody holds that."""
        with explained(self._path), unless_busy():
            self._waiting.merge(self._connected())
            if dataset and (found := located(self._connected(), dataset.guid)):
                dataset.run_id = found[0]
                self.announcement.fills(dataset.run_id, dataset.guid)
            self._was_free = True
            return True
        if self._was_free:
            self._was_free, self._passed = False, time.monotonic() + PASSING
        return False

    def merge_last(self) -> bool:
        """Whether nothing is left waiting."""
        while self._waiting.files() and not self.merge():
            if time.monotonic() > self._passed:
                return False
            time.sleep(MOMENT)
        return True

    def _put(self, dataset: Dataset, **content: Any) -> Path:
        change = Change(dataset.guid, dataset.run_id, time.time(), dataset.rows, **content)
        try:
            return self._waiting.put(change)
        except OSError as error:
            lost = ", so the batch in hand has to be played again" if change.rows else ""
            raise RunError(
                f"{self._waiting.folder}: {error.strerror or error}{lost}. "
                "Make room on the disk, or check the drive."
            ) from error

    def _connected(self) -> AtomicConnection:
        if self._connection is None:
            self._connection = self._stack.enter_context(closing(connect_to(self._path, MOMENT)))
        return self._connection

    def _next_id(self) -> int:
        """The waiting ones first: any that is merged meanwhile is then found in the database."""
        self._highest = max(self._highest, self._waiting.promised(), self._highest_stored()) + 1
        return self._highest

    def _highest_stored(self) -> int:
        """A wrong answer does no harm: the merge gives a dataset whose id is taken another."""
        with explained(self._path), unless_busy():
            return highest_id(self._connected())
        with (
            suppress(sqlite3.Error, RuntimeError),
            closing(connect_to(self._path, MOMENT, locking=False)) as connection,
        ):
            return highest_id(connection)
        return 0


@contextmanager
def open_archive(folder: Path, kind: str, name: str) -> Iterator[Archive]:
    """While it is open, the run or calibration of that name is listed as running."""
    path = database_in(folder, create=True)
    with announced(folder, kind, name) as announcement, ExitStack() as stack:
        archive = Archive(folder, announcement, stack)
        archive.merge()  # a damaged database should cost no lab time
        yield archive
        if archive.merge_last():
            return
    warnings.warn(
        f"Another program holds {path}, so the newest data are in {Waiting(folder).folder}. `ses` "
        "reads them there. Once that program lets go, the next run or `ses runs` moves them in. "
        "Until then, copy or move the data folder only as a whole.",
        SesWarning,
        stacklevel=4,
    )


def snapshot_tag(station: Mapping[str, Any]) -> dict[str, str]:
    return {"snapshot": json.dumps({"station": station}, cls=NumpyJSONEncoder)}
