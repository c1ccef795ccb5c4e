"""What is stored about a run before its first shot: the metadata of its dataset."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.text import visible
from ses_control.experiment import CompiledExperiment, Component, Experiment
from ses_control.files.document import Document
from ses_control.setup import Setup
from ses_control.storage.waveforms import Waveforms
from ses_control.values.graph import qubit_name
from ses_control.values.program import Program, Step

FORMAT = 2
RUN, DRY_RUN = "run", "dry run"


@dataclass(frozen=True, eq=False)
class Record:
    """The `ses_` tags of a dataset. The large ones are JSON, and are parsed when asked for."""

    name: str
    tags: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        name: str,
        experiment: Experiment,
        setup: Setup,
        *,
        seed: int,
        shots: int,
        simulated: bool,
        longest: tuple[int, CompiledExperiment],
        fingerprint: str,
        notes: Sequence[str],
        forecast: Mapping[str, Any] | None,
        levels: str | None,
    ) -> Self:
        """`longest` is the point with the longest program, and its number."""
        tags = {
            "ses_kind": RUN if forecast is None else DRY_RUN,
            "ses_format": FORMAT,
            "ses_seed": seed,
            "ses_shots": shots,
            "ses_simulated": int(simulated),
            "ses_calibration": setup.calibration,
            "ses_fingerprint": fingerprint,
            "ses_setup_file": "" if setup.path is None else visible(str(setup.path.resolve())),
            "ses_notes": json.dumps(list(notes)),
            "ses_forecast": json.dumps(forecast),
            "ses_experiment": json.dumps(experiment.model_dump(mode="json")),
            "ses_program": json.dumps(_listed(*longest) | {"levels": levels}),
            "ses_setup": json.dumps(setup.model_dump(mode="json", exclude={"device"})),
            "ses_device": json.dumps(setup.device.model_dump(mode="json")),
        }
        return cls(name, tags)

    def with_tags(self, **tags: Any) -> "Record":
        return Record(self.name, {**self.tags, **tags})

    def check(self) -> None:
        """Raises now what a damaged tag would raise in the middle of a report."""
        for tag in ("ses_setup", "ses_device", "ses_forecast"):
            self.parsed(tag)
        _ = self.seed, self.simulated, self.rounds

    def parsed(self, tag: str) -> Any:
        return json.loads(self.tags[tag])

    @property
    def seed(self) -> int:
        return int(self.tags["ses_seed"])

    @property
    def dry_run(self) -> bool:
        return bool(self.tags["ses_kind"] == DRY_RUN)

    @property
    def simulated(self) -> bool:
        return bool(self.tags["ses_simulated"])

    @cached_property
    def experiment(self) -> Experiment:
        return Experiment.model_validate(self.parsed("ses_experiment"))

    @cached_property
    def setup(self) -> Setup:
        """As it was for the run. It is tied to no file, so it holds no lock."""
        data = self.parsed("ses_setup") | {"device": self.parsed("ses_device")}
        setup = Setup.from_document(Document(Path(self.tags["ses_setup_file"] or "setup"), data))
        return setup.with_device(setup.device, self.tags["ses_calibration"])

    @property
    def qubits(self) -> int:
        """How many entries the results have."""
        return int(self._program["qubits"])

    @property
    def chip_size(self) -> int:
        return int(self._program.get("chip", self.qubits))

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The index on the chip of each entry. Format 1 always used the whole chip."""
        return tuple(number - 1 for number in self._program.get("used", range(1, self.qubits + 1)))

    @property
    def qubit_names(self) -> list[str]:
        return [qubit_name(qubit) for qubit in self.used]

    @property
    def levels(self) -> str | None:
        """Of a spectrum: `hertz`, `plain` for a matrix without units, or `phases`."""
        levels: str | None = self._program.get("levels")
        return levels

    @property
    def level_column(self) -> str:
        return "eigenphase" if self.levels == "phases" else "eigenvalue_hz"

    @property
    def tuning_budget(self) -> int:
        """In shots; 0 if the run does no tuning."""
        return int(self.tags.get("ses_tuning_budget") or 0)

    @cached_property
    def waveforms(self) -> Waveforms | None:
        """The tuned ones, once tuning is over."""
        if not self.tags.get("ses_waveforms"):
            return None
        return Waveforms.unpacked(
            self.components[0].program, self.parsed("ses_waveforms"), self.setup
        )

    @cached_property
    def rounds(self) -> list[dict[str, Any]]:
        """Those of tuning, so far."""
        return list(json.loads(self.tags.get("ses_tuning") or "[]"))

    @property
    def iq_names(self) -> list[str]:
        return [f"iq_{name}" for name in self.qubit_names]

    @property
    def longest_point(self) -> int:
        return int(self._program["point"])

    @property
    def weights(self) -> list[float]:
        """No sweep changes them, or the eigenvalues."""
        return [part["weight"] for part in self._program["components"]]

    @property
    def eigenvalues(self) -> FloatArray | None:
        values = self._program["eigenvalues"]
        return None if values is None else np.array(values)

    @property
    def components(self) -> tuple[Component, ...]:
        """Those of the longest point."""

        def program(steps: list[dict[str, Any]]) -> Program:
            built = (
                Step(np.array(step["K"]), step["theta"], step["slice"], math.inf) for step in steps
            )
            return Program(self.chip_size, tuple(built))

        return tuple(
            Component(part["weight"], part["qubit"] - 1, program(part["steps"]))
            for part in self._program["components"]
        )

    @cached_property
    def _program(self) -> Any:
        return self.parsed("ses_program")


def _listed(point: int, compiled: CompiledExperiment) -> dict[str, Any]:
    components = [
        {
            "weight": float(part.weight),
            "qubit": part.start + 1,
            "steps": [
                {"K": step.K.tolist(), "theta": step.theta, "slice": step.is_slice}
                for step in part.program.steps
            ],
        }
        for part in compiled.components
    ]
    return {
        "point": point,
        "qubits": len(compiled.qubits),
        "chip": compiled.components[0].program.qubits,
        "used": [int(qubit) + 1 for qubit in compiled.qubits],
        "components": components,
        "eigenvalues": None if compiled.eigenvalues is None else compiled.eigenvalues.tolist(),
    }
