"""A data folder's QCoDeS database, used without QCoDeS's global configuration."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock
from qcodes.dataset import connect
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.experiment_container import Experiment
from qcodes.dataset.sqlite.connection import AtomicConnection, atomic
from qcodes.dataset.sqlite.queries import get_matching_exp_ids

from ses_control.core.errors import InputError, RunError
from ses_control.setup import Setup

DATABASE = "runs.db"
EXPERIMENT = "ses-control"
PATIENCE = 60  # seconds, for another process that is reading or writing


def data_folder(
    setup: Setup | str | PathLike[str] | None, given: str | PathLike[str] | None = None
) -> Path:
    """The folder given; or else `data` beside the setup file; or else `ses-data` here."""
    if given is not None:
        return Path(given)
    file = setup.path if isinstance(setup, Setup) else setup
    if file is not None and not isinstance(setup, Setup) and not Path(file).is_file():
        raise InputError(f"There is no setup file {file}. Give it, or its data folder with --data.")
    return Path("ses-data") if file is None else Path(file).parent / "data"


@contextmanager
def open_database(folder: Path, *, create: bool = True) -> Iterator[AtomicConnection]:
    """A connection to pass to QCoDeS as `conn`. A failure of the database becomes a `RunError`.

    The journal stays SQLite's default: unlike WAL, it works on network drives, keeps everything in
    one file, and opens on a full disk.
    """
    path = folder / DATABASE
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the data folder, which holds {DATABASE}.")
    if not create and not path.exists():
        raise InputError(f"There are no runs in {folder}. Give their --setup or --data.")
    try:
        if not path.exists():
            _create(path)
        with closing(_connect(path)) as connection:
            yield connection
    except (sqlite3.Error, RuntimeError) as error:
        if isinstance(error, RunError) or (cause := _sqlite_cause(error)) is None:
            raise
        failure = RunError(f"{path}: {cause}. {_remedy(cause)}")
        for note in getattr(error, "__notes__", ()):
            failure.add_note(note)
        raise failure from error


@contextmanager
def transaction(connection: AtomicConnection) -> Iterator[None]:
    """Whatever QCoDeS writes inside is stored whole or not at all. Ctrl-C waits for its end."""
    try:
        with atomic(connection):
            # Write at once: a transaction that has only read cannot wait for another writer.
            connection.execute("DELETE FROM runs WHERE 0")
            yield
    except BaseException as error:
        connection.rollback()
        if isinstance(error.__cause__, InputError | RunError):  # which QCoDeS has wrapped
            raise error.__cause__ from None
        raise


def new_dataset(
    connection: AtomicConnection, name: str, kind: str, metadata: Mapping[str, Any]
) -> DataSet:
    """An empty dataset, to `prepare` in the same `transaction`. `kind` is its `ses_kind`."""
    known = get_matching_exp_ids(connection, name=EXPERIMENT)
    exp_id = known[0] if known else Experiment(conn=connection, name=EXPERIMENT).exp_id
    tags = {"ses_kind": kind, "ses_version": version("ses-control"), **metadata}
    return DataSet(conn=connection, exp_id=exp_id, name=name, metadata=tags, in_memory_cache=False)


def _create(path: Path) -> None:
    """QCoDeS builds a database in many steps, so it gets its name only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            unfinished = path.with_suffix(".unfinished")
            unfinished.unlink(missing_ok=True)
            _connect(unfinished).close()
            unfinished.replace(path)


def _connect(path: Path) -> AtomicConnection:
    # QCoDeS would not wait as long for a busy file, and leaves a damaged one open.
    with closing(sqlite3.connect(path, timeout=PATIENCE)) as probe:
        probe.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall()
    try:
        # It reads the path as a URI, in which ?, # and % have a meaning.
        connection = connect(quote(str(path.resolve()), safe="/\\:"))
    except RuntimeError as error:
        if _sqlite_cause(error):
            raise
        raise RunError(f"QCoDeS cannot open {path}: {error}. Upgrade QCoDeS.") from error
    connection.execute(f"PRAGMA busy_timeout = {1000 * PATIENCE}")
    return connection


def _sqlite_cause(error: BaseException | None) -> sqlite3.Error | None:
    """QCoDeS wraps SQLite's errors in its own."""
    while error is not None and not isinstance(error, sqlite3.Error):
        error = error.__cause__
    return error


def _remedy(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "Make room on the disk, or check the drive."
    if name.startswith("SQLITE_BUSY"):
        return "Close the program that holds it."
    return "Check the file and its permissions, or give another folder with --data."
