"""What is stored about a run before its first shot: the metadata of its dataset."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.experiment import CompiledExperiment, Component, Experiment
from ses_control.files.document import Document
from ses_control.setup import Setup
from ses_control.values import graph
from ses_control.values.program import Program, Step

FORMAT = 1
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
            "ses_setup_file": "" if setup.path is None else str(setup.path.resolve()),
            "ses_notes": json.dumps(list(notes)),
            "ses_forecast": json.dumps(forecast),
            "ses_experiment": json.dumps(experiment.model_dump(mode="json")),
            "ses_program": json.dumps(_listed(*longest)),
            "ses_setup": json.dumps(setup.model_dump(mode="json", exclude={"device"})),
            "ses_device": json.dumps(setup.device.model_dump(mode="json")),
        }
        return cls(name, tags)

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
        return int(self._program["qubits"])

    @property
    def iq_names(self) -> list[str]:
        return [f"iq_{graph.qubit_name(qubit)}" for qubit in range(self.qubits)]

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
            built = (Step(np.array(step["K"]), step["theta"], step["slice"]) for step in steps)
            return Program(self.qubits, tuple(built))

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
        "qubits": len(compiled.ideal),
        "components": components,
        "eigenvalues": None if compiled.eigenvalues is None else compiled.eigenvalues.tolist(),
    }
