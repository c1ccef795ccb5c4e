"""How far an unfinished plan got. The file goes away when the plan ends."""

import warnings
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from ses_control.calibration.outcome import RoutineOutcome
from ses_control.core.errors import SesWarning
from ses_control.device.versions import CalibrationStore
from ses_control.files.output import write_whole
from ses_control.files.schema import Model


class Journal(Model):
    format: Literal[1] = 1
    fingerprint: str
    """Of the plan, the setup and the data folder."""
    seed: int
    first_version: int
    version: int
    done: tuple[RoutineOutcome, ...] = ()
    figures: tuple[str | None, ...] = ()
    """One embedded image for each entry of `done`."""
    curves: dict[str, str] = Field(default_factory=dict)
    """The newest embedded image of each kind of curve, by caption."""
    run_id: int | None = None
    """Where the routine that was under way kept its batches."""

    def save(self, store: CalibrationStore) -> None:
        store.folder.mkdir(exist_ok=True)
        write_whole(journal_path(store), self.model_dump_json())


def journal_path(store: CalibrationStore) -> Path:
    return store.folder / "unfinished-plan.json"


def unfinished(store: CalibrationStore, fingerprint: str, seed: int | None) -> Journal | None:
    """The journal of this very plan, provided that nothing has changed the calibration since."""
    try:
        journal = Journal.model_validate_json(journal_path(store).read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        note = f"{journal_path(store)} is damaged, so the plan starts from its first routine."
        warnings.warn(note, SesWarning, stacklevel=3)
        return None
    newest = store.version()
    # The stop may have come between writing a version and noting it here.
    own = newest is not None and journal.run_id is not None and newest.run_id == journal.run_id
    untouched = own or (newest.number if newest else 0) == journal.version
    same = journal.fingerprint == fingerprint and seed in (None, journal.seed)
    return journal if same and untouched else None
