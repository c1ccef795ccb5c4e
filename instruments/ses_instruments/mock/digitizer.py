"""The mock digitizer: on each trigger it integrates what comes back from the chip."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qcodes import validators
from qcodes.instrument import Instrument

from ses_control.core.arrays import ComplexArray
from ses_control.files.schema import Count, Model
from ses_instruments.chip import Acquisition


class DigitizerLimits(Model):
    """The `init` arguments of the mock digitizer."""

    bins: Count = 2**20
    max_window: Count = 2**17


class Record(NamedTuple):
    """One step of a sequence: the same window, `shots` times."""

    acquisition: Acquisition
    shots: int


Signal = Callable[[int, Record], ComplexArray | None]
"""The IQ points that arrive during a step, or `None` if no trigger came."""


class MockDigitizer(Instrument):
    def __init__(self, name: str, **limits: int) -> None:
        self.limits = DigitizerLimits(**limits)
        super().__init__(name, metadata=self.limits.model_dump())
        self.armed = self.add_parameter(
            "armed", vals=validators.Bool(), initial_cache_value=False, set_cmd=None
        )
        self.records: Sequence[Record] = ()
        self.signal: Signal = lambda step, record: None
        """Stands for the input and trigger cables; an offline backend plugs them in."""

    def get_idn(self) -> dict[str, str | None]:
        return {"vendor": "ses-control", "model": "MockDigitizer", "serial": None, "firmware": None}

    def arm(self, records: Sequence[Record]) -> None:
        if (shots := sum(record.shots for record in records)) > self.limits.bins:
            raise ValueError(f"{shots:,} shots are more than its {self.limits.bins:,} bins.")
        for acquisition, _ in records:
            if not 0 < acquisition.length <= self.limits.max_window:
                raise ValueError(f"A window takes 1 to {self.limits.max_window:,} samples.")
        self.records = tuple(records)
        self.armed(True)

    def fetch(self) -> list[ComplexArray]:
        """Each record's IQ points, (shots, channels)."""
        if not self.armed():
            raise RuntimeError("It was not armed.")
        results = []
        for step, record in enumerate(self.records):
            if (iq := self.signal(step, record)) is None:
                raise TimeoutError(f"Timed out while armed: no trigger came for step {step + 1}.")
            if len(iq) != record.shots:
                raise TimeoutError(
                    f"Timed out while armed: {len(iq):,} triggers came for {record.shots:,} shots."
                )
            results.append(iq)
        self.armed(False)
        return results
