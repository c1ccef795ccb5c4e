"""SQLite connections that QCoDeS accepts, made without its global configuration.

The journal stays SQLite's default: unlike WAL, it works on network drives and opens on a full
disk. Its price is that one reader keeps every writer out, which `waiting` makes up for.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from qcodes.dataset import connect
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.utils import DelayedKeyboardInterrupt

from ses_control.core.errors import InputError, RunError

DATABASE = "runs.db"


def connect_to(path: Path, patience: float, *, locking: bool = True) -> AtomicConnection:
    """`patience` is in seconds. Without `locking` it only reads, whoever holds the file."""
    # QCoDeS reads the path as a URI, in which ?, # and % have a meaning.
    name = quote(str(path.resolve()), safe="/\\:") + ("" if locking else "?immutable=1")
    # It has a patience of its own, and leaves a damaged file open.
    with closing(sqlite3.connect(f"file:{name}", timeout=patience, uri=True)) as probe:
        probe.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall()
    try:
        connection = connect(name)
    except RuntimeError as error:
        if sqlite_cause(error):
            raise
        raise RunError(f"QCoDeS cannot open {path}: {error}. Upgrade QCoDeS.") from error
    connection.execute(f"PRAGMA busy_timeout = {round(1000 * patience)}")
    return connection


@contextmanager
def transaction(connection: AtomicConnection) -> Iterator[None]:
    """Whatever QCoDeS writes inside is stored whole or not at all. Ctrl-C waits for its end."""
    # Exclusive at once, so that a reader is met before the work and not at the commit.
    with DelayedKeyboardInterrupt(), begun(connection, "EXCLUSIVE"):
        yield
        connection.commit()


@contextmanager
def begun(connection: AtomicConnection, mode: str = "DEFERRED") -> Iterator[None]:
    """A transaction that QCoDeS joins in place of its own. What is not committed is undone."""
    connection.execute(f"BEGIN {mode}")
    connection.atomic_in_progress = True
    try:
        yield
    finally:
        connection.atomic_in_progress = False
        connection.rollback()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """A failure of the database becomes a `RunError`."""
    try:
        yield
    except (sqlite3.Error, RuntimeError) as error:
        if isinstance(error, RunError | InputError) or (cause := sqlite_cause(error)) is None:
            raise
        failure = RunError(f"{path}: {cause}. {_remedy(cause)}")
        for note in getattr(error, "__notes__", ()):
            failure.add_note(note)
        raise failure from error


@contextmanager
def unless_busy() -> Iterator[None]:
    """The block is left early if another connection holds the database."""
    try:
        yield
    except (sqlite3.Error, RuntimeError) as error:
        if not code_of(error).startswith("SQLITE_BUSY"):
            raise


def sqlite_cause(error: BaseException | None) -> sqlite3.Error | None:
    """QCoDeS wraps SQLite's errors in its own."""
    while error is not None and not isinstance(error, sqlite3.Error):
        error = error.__cause__
    return error


def code_of(error: BaseException) -> str:
    return getattr(sqlite_cause(error), "sqlite_errorname", "")


def _remedy(error: sqlite3.Error) -> str:
    if code_of(error).startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "Make room on the disk, or check the drive."
    if code_of(error).startswith("SQLITE_BUSY"):
        return "Close the program that holds it."
    return "Check the file and its permissions, or give another folder with --data."
