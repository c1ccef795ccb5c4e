"""Calibration versions, kept beside the setup and laid over the values in it."""

import warnings
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from ses_control.core.errors import InputError, SesWarning
from ses_control.device.keys import Changes, merged, plain
from ses_control.device.parameters import Device
from ses_control.files.output import write_whole
from ses_control.files.schema import Model

__all__ = ["CalibrationStore", "Conditions", "Value", "Version", "merged"]

Value = Any
"""A number, a truth value or null; since format 2 also lists and mappings of them."""

Conditions = Mapping[str, float | str]
"""What no routine sets, though a calibration only holds while it stays the same."""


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
        except (KeyError, ValueError) as error:
            raise InputError(
                f"Calibration version {self.number} does not fit this setup ({error}). "
                "Undo the edit, or return to the setup's own values with `ses rollback 0`."
            ) from None
        edited += [key for key, value in self.conditions.items() if conditions.get(key) != value]
        if edited:
            warnings.warn(
                f"The setup's {', '.join(edited[:5])}{', …' * (len(edited) > 5)} changed after "
                f"calibration version {self.number}, whose values still apply. Calibrate again, "
                "or return to the setup's own values with `ses rollback 0`.",
                SesWarning,
                stacklevel=2,
            )
        return device


class CalibrationStore:
    """The folder `<setup>.calibration`: one JSON file per version, never changed once written."""

    def __init__(self, setup_path: Path) -> None:
        self.folder = setup_path.resolve().with_suffix(".calibration")

    def numbers(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("*.json") if path.stem.isdigit())

    def version(self, number: int | None = None) -> Version | None:
        """That version, or the newest. Version 0, the setup's own values, is `None`."""
        newest = max(self.numbers(), default=0)
        number = newest if number is None else number
        if number == 0:
            return None
        path = self._path(number)
        try:
            return Version.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            raise InputError(
                f"There is no calibration version {number}. They run from 0 to {newest}."
            ) from None
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(
                f"{path} is damaged or from a later release ({problem['msg']}). "
                "Upgrade ses-control, or move the file away to use the version before it."
            ) from None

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
            source=source,
            run_id=run_id,
            simulated=simulated,
            values=values,
            made_over={key: plain(written.value(key)) for key in values},
            conditions=conditions or {},
        )
        self.folder.mkdir(exist_ok=True)
        write_whole(self._path(version.number), version.model_dump_json(indent=1))
        return version

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:04d}.json"
