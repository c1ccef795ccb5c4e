"""A data folder's QCoDeS database: finding, making and reading it. `Archive` writes to it."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from filelock import FileLock
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.dataset.sqlite.query_helpers import length

from ses_control.core.errors import InputError, RunError
from ses_control.files.kinds import Kind, check_kind, kind_of
from ses_control.setup import Setup
from ses_control.storage.activity import activities
from ses_control.storage.applying import experiment_id
from ses_control.storage.connections import DATABASE, begun, connect_to, explained, unless_busy
from ses_control.storage.overlay import overlay
from ses_control.storage.waiting import Waiting

MOMENT = 0.02  # seconds, for a lock that can be done without
COMMIT = 0.5  # for another process to end a transaction
PATIENCE = 60  # for one that is in the middle of changing the file


class ChangedError(RunError):
    """What was read past another program's lock may be torn, and is not used."""


def data_folder(
    setup: Setup | str | PathLike[str] | None, given: str | PathLike[str] | None = None
) -> Path:
    """The folder given; or else `data` beside the setup file; or else `ses-data` here."""
    if given is not None:
        return Path(given)
    file = setup.path if isinstance(setup, Setup) else setup
    if file is not None and not isinstance(setup, Setup):
        check_kind(Path(file), Kind.SETUP)
        if not Path(file).is_file():
            raise InputError(
                f"There is no setup file {file}. Give it, or its data folder with --data."
            )
    return Path("ses-data") if file is None else Path(file).parent / "data"


@contextmanager
def open_database(
    folder: Path, *, create: bool = True, only: int | None = None
) -> Iterator[AtomicConnection]:
    """A connection to pass to QCoDeS as `conn`. A failure of the database becomes a `RunError`.

    Without `create` it is for reading only. It then shows one moment of the database, with all that
    is waiting to get in, whoever holds the file. To read `only` one run, the others' waiting
    changes can be left out.
    """
    path, waiting = database_in(folder, create=create), Waiting(folder)
    if waiting.files() and not activities(folder):
        # A reader may have no right to write, or no room.
        with suppress(OSError, RunError), explained(path), closing(connect_to(path, MOMENT)) as own:
            waiting.merge(own)
    if create:
        with explained(path), closing(connect_to(path, PATIENCE)) as connection:
            yield connection
    else:
        with explained(path), _view(path) as connection:
            overlay(connection, waiting, only)
            yield connection


def new_dataset(
    connection: AtomicConnection, name: str, kind: str, metadata: Mapping[str, Any]
) -> DataSet:
    """An empty dataset for a lab's own use, beside the runs. `kind` is its `ses_kind`."""
    tags = {"ses_kind": kind, "ses_version": version("ses-control"), **metadata}
    exp_id = experiment_id(connection)
    return DataSet(conn=connection, exp_id=exp_id, name=name, metadata=tags, in_memory_cache=False)


def rows_of(dataset: DataSet) -> int:
    """From QCoDeS 0.62 on, `len` gives 0 for a dataset that is still waiting as a whole."""
    return length(dataset.conn, dataset.table_name)


def database_in(folder: Path, *, create: bool) -> Path:
    path = folder / DATABASE
    if folder.exists() and not folder.is_dir():
        what = f", not {kind.noun}" if (kind := kind_of(folder)) else ""
        raise InputError(f"{folder} is a file. Give the data folder, which holds {DATABASE}{what}.")
    if re.search("[\ud800-\udfff]", str(path.resolve())):
        raise InputError(
            f"SQLite cannot open {path.resolve()}, whose name is not UTF-8. Rename it."
        )
    if not create and not path.exists():
        raise InputError(f"There are no runs in {folder}. Give their --setup or --data.")
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with folder_lock(folder), explained(path):
            _create(path)
    return path


def folder_lock(folder: Path) -> FileLock:
    """Held for a moment, by a process that makes the database or takes a run's number."""
    return FileLock(folder / "runs.lock")


def _create(path: Path) -> None:
    """QCoDeS builds a database in many steps, so it gets its name only once it is whole."""
    if not path.exists():
        unfinished = path.with_suffix(".unfinished")
        unfinished.unlink(missing_ok=True)
        try:
            connect_to(unfinished, PATIENCE).close()
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


@contextmanager
def _view(path: Path) -> Iterator[AtomicConnection]:
    """An exclusive lock keeps readers out too. It is passed by while its holder changes nothing."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with ExitStack() as stack:
            connection = None
            with unless_busy():
                connection = stack.enter_context(_reading(path, locking=True))
            if connection is not None:
                yield connection
                return
        if before := _resting_state(path):
            try:
                with _reading(path, locking=False) as connection:
                    yield connection
            finally:
                if _resting_state(path) != before:
                    raise ChangedError(f"{path} was changed while it was read. Try again.")
            return
    raise RunError(f"Another program is in the middle of writing {path}. Let it finish.")


@contextmanager
def _reading(path: Path, *, locking: bool) -> Iterator[AtomicConnection]:
    with closing(connect_to(path, COMMIT, locking=locking)) as connection, begun(connection):
        connection.execute("SELECT 1 FROM runs LIMIT 1").fetchall()  # this takes the lock
        yield connection


def _resting_state(path: Path) -> tuple[int, int] | None:
    """`None` unless the file alone is the database: SQLite marks its journal before it writes."""
    for suffix in ("-journal", "-wal"):
        with suppress(FileNotFoundError), path.with_name(path.name + suffix).open("rb") as file:
            if any(file.read(1)):
                return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size
