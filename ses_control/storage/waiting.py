"""The folder `waiting`, through which every write reaches the database.

A Change is safe once it is a file here, and making one takes no lock. So whoever holds the database
only delays the merge, which any later process can do. The database notes each file's name in the
transaction that merges it, so none is merged twice.
"""

import re
import secrets
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.core.errors import SesWarning
from ses_control.files.output import whole_file
from ses_control.storage.applying import apply, located
from ses_control.storage.change import Change
from ses_control.storage.connections import DATABASE, code_of, transaction

_NAME = re.compile(r"(?P<turn>\d{9})-run(?P<run_id>\d+)-\w+\.zip")
REFUSED = ".refused"
# Such a change would fail each time, and keep all later ones out.
_FOR_GOOD = ("SQLITE_ERROR", "SQLITE_TOOBIG", "SQLITE_CONSTRAINT")


class Waiting:
    def __init__(self, data_folder: Path) -> None:
        self.folder = data_folder / "waiting"

    def files(self) -> list[Path]:
        """The oldest first. A listing can miss a file that comes meanwhile, hence the second."""
        if not (first := self._listed()):
            return []
        return [path for path in self._listed() if path <= first[-1]]

    def promised(self) -> int:
        """The highest id of a dataset that has a change here."""
        return self._highest("run_id")

    def put(self, change: Change) -> Path:
        turn = self._highest("turn") + 1
        path = self.folder / f"{turn:09d}-run{change.run_id}-{secrets.token_hex(8)}.zip"
        self.folder.mkdir(exist_ok=True)
        with whole_file(path) as file:
            change.save(file)
        return path

    def unmerged(self, connection: AtomicConnection, only: int | None) -> Iterator[Change]:
        for path in self.files():
            if only is not None and f"-run{only}-" not in path.name:
                continue
            with suppress(FileNotFoundError):
                if not _is_merged(connection, path) and (change := Change.load(path)):
                    yield change

    def merge(self, connection: AtomicConnection) -> None:
        """Raises SQLite's error if the database is held. What was merged until then stays so."""
        files, promised = self.files(), self.promised()
        for path in files:
            try:
                with transaction(connection):
                    note = _merge_one(connection, path, promised)
            except (sqlite3.Error, RuntimeError) as error:
                if code_of(error).startswith(_FOR_GOOD):
                    path.replace(path.with_suffix(REFUSED))
                raise
            with suppress(OSError):
                path.unlink()
            if note:
                warnings.warn(note, SesWarning, stacklevel=2)

    def _listed(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("*.zip") if _NAME.fullmatch(path.name))

    def _highest(self, field: str) -> int:
        names = filter(None, (_NAME.fullmatch(path.name) for path in self._listed()))
        return max((int(name[field]) for name in names), default=0)


def _merge_one(connection: AtomicConnection, path: Path, promised: int) -> str | None:
    """Returns what the user should know of it."""
    if _is_merged(connection, path) or not path.exists():
        return None
    change = Change.load(path)
    if change is None or not apply(connection, change, promised):
        path.replace(path.with_suffix(REFUSED))
        return (
            f"A file in {path.parent} is damaged or does not follow on from {DATABASE}. It is set "
            f"aside there as *{REFUSED}, and its run lacks those shots."
        )
    connection.execute("CREATE TABLE IF NOT EXISTS ses_merged (file PRIMARY KEY) WITHOUT ROWID")
    connection.execute("INSERT INTO ses_merged VALUES (?)", (path.name,))
    found = change.description and located(connection, change.guid)
    if found and found[0] != change.run_id:
        return (
            f"Run {change.run_id} is now run {found[0]}: another program took its number while it "
            f"held {DATABASE}."
        )
    return None


def _is_merged(connection: AtomicConnection, path: Path) -> bool:
    query = "SELECT 1 FROM ses_merged WHERE file = ?"
    has_table = connection.execute("PRAGMA table_info(ses_merged)").fetchall()
    return bool(has_table and connection.execute(query, (path.name,)).fetchall())
