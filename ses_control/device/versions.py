"""Calibration versions, kept beside the setup and laid over the values in it."""

import math
import os
import re
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError

from ses_control.core.errors import InputError, SesWarning
from ses_control.core.text import visible
from ses_control.device.keys import Changes, merged, plain
from ses_control.device.parameters import Device
from ses_control.files.output import write_whole
from ses_control.files.schema import Model

__all__ = ["CalibrationStore", "Conditions", "Value", "Version", "merged"]

SUFFIX = ".calibration"
_FILE = re.compile(r"0*[1-9][0-9]*\.json")

Value = Any
"""A number, a truth value or null; since format 2 also lists and mappings of them."""

Conditions = Mapping[str, float | str]
"""What no routine sets, though a calibration only holds while it stays the same."""


class DamagedVersionError(InputError):
    reason: str


class Version(Model):
    """Every value calibrated so far, and the setup's own values that they were made over."""

    format: Literal[1, 2] = 2
    number: int
    time: datetime
    source: str
    run_id: int | None = None
    simulated: bool = False
    """Whether any of the values was measured on a simulated chip."""
    values: dict[str, Value]
    made_over: dict[str, Value]
    conditions: Conditions = Field(default_factory=dict)

    def apply(self, written: Device, conditions: Conditions) -> Device:
        """The calibrated Device, given the one written in the setup and its present conditions."""
        try:
            edited = [
                key for key, old in self.made_over.items() if plain(written.value(key)) != old
            ]
            device = written.updated(self.values)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"Calibration version {self.number} does not fit this setup ({error}). "
                "Undo the edit, or return to the setup's own values with `ses rollback 0`."
            ) from error
        edited += [key for key, value in self.conditions.items() if conditions.get(key) != value]
        if self.conditions:  # a larger chip has all that the calibration names, and more
            edited += [
                k for k in conditions if k.startswith("wiring.") and k not in self.conditions
            ]
        if edited:
            warnings.warn(
                f"The setup's {', '.join(edited[:5])}{', …' * (len(edited) > 5)} changed after "
                f"calibration version {self.number}, whose values still apply. Calibrate again, "
                "or return to the setup's own values with `ses rollback 0`, as for another chip.",
                SesWarning,
                stacklevel=2,
            )
        return device


class CalibrationStore:
    """The folder `<setup>.calibration`: one JSON file per version, never changed once written."""

    def __init__(self, setup_path: Path) -> None:
        self.folder = setup_path.resolve().with_suffix(SUFFIX)

    @classmethod
    def at(cls, folder: Path) -> Self:
        store = cls(folder)
        store.folder = folder
        return store

    def numbers(self) -> list[int]:
        return sorted(self._files())

    def version(self, number: int | None = None) -> Version | None:
        """That version, or the newest. Version 0, the setup's own values, is `None`."""
        files = self._files() if number != 0 else {}
        newest = max(files, default=0)
        number = newest if number is None else number
        if number == 0:
            return None
        if number not in files:
            raise InputError(
                f"There is no calibration version {number}. They run from 0 to {newest}."
            )
        if isinstance(found := _read(files[number]), Version):
            return found
        usable = self.newest_readable(below=number)
        error = DamagedVersionError(
            f"{files[number]} is {found}. Put it back from a backup, or go back to the version "
            f"before it with `ses rollback {usable}`."
        )
        error.reason = found
        raise error

    def newest_readable(self, below: float = math.inf) -> int:
        """Only ever to be offered: nothing runs on an older version unasked."""
        files = sorted(self._files().items(), reverse=True)
        return next((n for n, path in files if n < below and isinstance(_read(path), Version)), 0)

    def values(self, number: int | None = None) -> dict[str, Value]:
        version = self.version(number)
        return {} if version is None else dict(version.values)

    def is_simulated(self, number: int | None = None) -> bool:
        version = self.version(number)
        return version is not None and version.simulated

    def add(
        self,
        written: Device,
        values: Changes,
        source: str,
        run_id: int | None = None,
        *,
        simulated: bool = False,
        conditions: Conditions | None = None,
    ) -> Version:
        """Write the next version, whole or not at all. The caller holds the setup's lock."""
        values = merged({}, values)
        written.updated(values)  # a version that cannot be loaded is never written
        version = Version(
            number=max(self.numbers(), default=0) + 1,
            time=datetime.now(UTC),
            source=visible(source),
            run_id=run_id,
            simulated=simulated,
            values=values,
            made_over={key: plain(written.value(key)) for key in values},
            conditions=conditions or {},
        )
        self._write(version)
        return version

    def take_over(self, other: "CalibrationStore", newest: Version) -> Version:
        """All of its versions under their own numbers; or, after any that are here, its newest."""
        if numbers := self.numbers():
            source = visible(f"{other.folder.name}, version {newest.number}")
            news = {"number": numbers[-1] + 1, "time": datetime.now(UTC), "source": source}
            self._write(newest := newest.model_copy(update=news))
        else:
            files = {n: path for n, path in sorted(other._files().items()) if path.is_file()}
            self.folder.mkdir(exist_ok=True)
            for number in reversed(files):  # if this is cut short, no older one is the newest
                write_whole(self._path(number), files[number].read_bytes())
        return newest

    def _write(self, version: Version) -> None:
        self.folder.mkdir(exist_ok=True)
        write_whole(self._path(version.number), version.model_dump_json(indent=1))

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:04d}.json"

    def _files(self) -> dict[int, Path]:
        """A folder that is there but cannot be listed is not taken for an empty one."""
        try:
            paths = sorted(self.folder.iterdir(), reverse=True)
        except OSError as error:
            if not os.path.lexists(self.folder):
                return {}
            raise InputError(
                f"The calibration in {self.folder} cannot be read: {error.strerror}. "
                "Check that folder, and any link or drive that it is on."
            ) from None
        return {int(path.stem): path for path in paths if _FILE.fullmatch(path.name)}


def _read(path: Path) -> Version | str:
    """Or else what is wrong with it. Its number is the one in its name."""
    try:
        version = Version.model_validate_json(path.read_bytes())
    except OSError as error:
        return f"damaged or unreadable ({error.strerror})"
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"] == ("format",) and isinstance(problem["input"], int):
            return f"in format {problem['input']}, which takes a later release of ses-control"
        return f"damaged ({': '.join([*map(str, problem['loc'][:1]), problem['msg']])})"
    return version.model_copy(update={"number": int(path.stem)})
