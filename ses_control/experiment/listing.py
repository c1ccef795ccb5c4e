"""A compiled experiment written out, as an experiment file or as JSON. Both can be run again."""

import math
from dataclasses import dataclass
from textwrap import indent
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import yaml

from ses_control.experiment.compiled import Compilation
from ses_control.experiment.model import Experiment
from ses_control.experiment.operations import Preparation
from ses_control.experiment.steps import KStep
from ses_control.values.program import Program

if TYPE_CHECKING:
    from ses_control.setup import Setup

Keys = dict[str, Any]


@dataclass(frozen=True)
class Listing:
    before: Keys
    steps: list[Keys]
    after: Keys
    theta_total: float
    """Of the longest member of a mixture, and without the changes that a sweep makes."""
    g_max: float

    @classmethod
    def of(cls, experiment: Experiment, setup: "Setup | None" = None) -> Self:
        parts = Compilation(experiment, setup)
        longest = max(component.program.theta_total for component in parts.whole().components)
        initial, steps = _prepared(parts.preparations)
        swept = {sweep.index for sweep in experiment.sweep}
        numbers = []
        for index, (asked, done) in enumerate(zip(experiment.program, parts.steps, strict=True)):
            numbers.append(len(steps) + 1)
            # What such a step compiles to differs from point to point, so it stays as written.
            is_open = index in swept and not isinstance(asked, KStep)
            steps += [asked.model_dump(mode="json")] if is_open else _listed(done.program)
        after: Keys = {}
        if parts.eigenvalues is not None:
            steps += _listed(parts.basis_change[0].program)
            after["observable"] = np.diag(parts.eigenvalues).tolist()
        if swept:
            after["method"] = experiment.method
            after["sweep"] = [
                sweep.model_dump(mode="json", exclude_none=True) | {"step": numbers[sweep.index]}
                for sweep in experiment.sweep
            ]
        after["shots"] = experiment.shots
        if experiment.keep_iq:
            after["keep_iq"] = True
        before = {"format": experiment.format, "qubits": parts.target.size, "initial": initial}
        return cls(before, steps, after, longest, parts.target.g_max)

    def as_json(self) -> Keys:
        steps = [
            step | {"t_qc_ns": self._nanoseconds(step["theta"])} if "K" in step else step
            for step in self.steps
        ]
        figures = {
            "theta_total": self.theta_total,
            "t_qc_ns": self._nanoseconds(self.theta_total),
            "g_max_hz": self.g_max,
        }
        return self.before | {"steps": steps} | self.after | figures

    def as_yaml(self) -> str:
        """In ASCII, so that it survives any shell's redirection into a file."""
        parts = [
            f"# theta_total = {self.theta_total:.5g}, which is t_qc = "
            f"{self._nanoseconds(self.theta_total):.4g} ns at g_max = {self.g_max / 1e6:g} MHz.\n",
            _dump(self.before),
            "program:\n" if self.steps else "program: []\n",
        ]
        for number, step in enumerate(self.steps, 1):
            note = f"t_qc = {self._nanoseconds(step['theta']):.4g} ns" if "K" in step else "swept"
            parts.append(indent(f"# step {number}: {note}\n{_dump([step])}", "  "))
        return "".join([*parts, _dump(self.after)])

    def _nanoseconds(self, theta: float) -> float:
        return theta / (2e-9 * math.pi * self.g_max)


def _prepared(preparations: list[Preparation]) -> tuple[int | Keys, list[Keys]]:
    """The value of `initial`, and the steps that every shot starts with."""
    if len(preparations) == 1:
        return preparations[0].start + 1, _listed(preparations[0].program)
    members = [
        {"weight": float(part.weight), "qubit": part.start + 1, "program": _listed(part.program)}
        for part in preparations
    ]
    return {"mixture": members}, []


def _listed(program: Program) -> list[Keys]:
    return [
        {"K": step.K.tolist(), "theta": step.theta} | ({"slice": True} if step.is_slice else {})
        for step in program.steps
    ]


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Each row of a matrix on a line, and each key on a line."""

    def represent_mapping(self, tag: str, mapping: Any, flow_style: Any = None) -> Any:
        return super().represent_mapping(tag, mapping, flow_style=False)


def _dump(value: Any) -> str:
    return str(
        yaml.dump(value, Dumper=_Dumper, default_flow_style=None, sort_keys=False, width=10**9)
    )
