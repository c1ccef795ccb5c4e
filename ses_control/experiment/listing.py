"""A compiled experiment written out, as an experiment file or as JSON. Both can be run again.

- State preparation and basis change become K steps, and the observable its eigenvalues.
- A mixed state becomes a `mixture`, each member with its own preparation. Totals are the longest's.
- Each K is the whole chip's, and beside `use` it is marked `whole_chip`.
- Qubits whose sign is flipped are named. Run again, the steps give the same occupations, and
  amplitudes with those signs and another global phase.
- A swept step other than K stays as written, since it differs from point to point, and then no sign
  is flipped. So does a swept K beside `use`, and every step of a spectrum.
- Steps carry `theta`, so they apply the same unitary at another g_max. In the JSON, `t_qc_ns` is
  for information, and is refused if it contradicts `theta`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from textwrap import indent
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import yaml

from ses_control.experiment.compilation import Compilation
from ses_control.experiment.compiled import compile_experiment
from ses_control.experiment.ensembles import InitialSweep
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
    flipped: list[int]
    """The numbers of the qubits whose sign is flipped in these steps."""

    @classmethod
    def of(cls, experiment: Experiment, setup: "Setup | None" = None) -> Self:
        compiled = compile_experiment(experiment, setup)
        kept = _kept_as_written(experiment)
        # A step that stays as written has the user's signs, and so must those around it.
        parts = Compilation(experiment, setup, flip=not kept)
        listed = partial(_listed, whole_chip=experiment.use is not None)
        initial, steps = _prepared(parts.preparations, listed)
        numbers = []
        for index, (asked, done) in enumerate(zip(experiment.program, parts.steps, strict=True)):
            numbers.append(len(steps) + 1)
            written = (
                [asked.model_dump(mode="json", exclude_defaults=True)] if index in kept else []
            )
            steps += written or listed(done.program)
        after: Keys = {}
        if parts.observable is not None:
            steps += listed(parts.observable[0].program)
            after["observable"] = np.diag(parts.observable[1]).tolist()
        if experiment.measure != "occupations":
            after["measure"] = experiment.measure
        if experiment.sweep or kept:
            after["method"] = experiment.method
        if experiment.sweep:
            after["sweep"] = [
                sweep.model_dump(mode="json", exclude_none=True)
                | ({} if isinstance(sweep, InitialSweep) else {"step": numbers[sweep.index]})
                for sweep in experiment.sweep
            ]
        after["shots"] = experiment.shots
        if experiment.keep_iq:
            after["keep_iq"] = True
        target = parts.target
        before: Keys = {"format": experiment.format, "qubits": target.reach.size}
        before |= {"use": list(experiment.use)} if experiment.use else {}
        longest = max(component.program.theta_total for component in compiled.components)
        flipped = [q + 1 for q, sign in zip(target.qubits, target.signs, strict=True) if sign < 0]
        return cls(before | {"initial": initial}, steps, after, longest, target.g_max, flipped)

    def as_json(self) -> Keys:
        steps = [
            step | {"t_qc_ns": self._nanoseconds(step["theta"])} if "theta" in step else step
            for step in self.steps
        ]
        figures: Keys = {
            "theta_total": self.theta_total,
            "t_qc_ns": self._nanoseconds(self.theta_total),
            "g_max_hz": self.g_max,
        }
        figures |= {"flipped": self.flipped} if self.flipped else {}
        return self.before | {"steps": steps} | self.after | figures

    def as_yaml(self) -> str:
        """In ASCII, so that it survives any shell's redirection into a file."""
        parts = [
            f"# theta_total = {self.theta_total:.5g}, which is t_qc = "
            f"{self._nanoseconds(self.theta_total):.4g} ns at g_max = {self.g_max / 1e6:g} MHz.\n",
            f"# These qubits have their signs flipped: {self.flipped}.\n" if self.flipped else "",
            _dump(self.before),
            "program:\n" if self.steps else "program: []\n",
        ]
        for number, step in enumerate(self.steps, 1):
            note = (
                f"t_qc = {self._nanoseconds(step['theta']):.4g} ns"
                if "theta" in step
                else "as written"
            )
            parts.append(indent(f"# step {number}: {note}\n{_dump([step])}", "  "))
        return "".join([*parts, _dump(self.after)])

    def _nanoseconds(self, theta: float) -> float:
        return theta / (2e-9 * math.pi * self.g_max)


def _kept_as_written(experiment: Experiment) -> set[int]:
    """The steps that compile to something else at each point, or at each time of a spectrum."""
    if experiment.measure == "spectrum":
        return set(range(len(experiment.program)))
    swept = {sweep.index for sweep in experiment.sweep if not isinstance(sweep, InitialSweep)}
    return {k for k in swept if experiment.use or not isinstance(experiment.program[k], KStep)}


def _prepared(
    preparations: list[Preparation], listed: Callable[[Program], list[Keys]]
) -> tuple[int | Keys, list[Keys]]:
    """The value of `initial`, and the steps that every shot starts with."""
    if len(preparations) == 1:
        return preparations[0].start + 1, listed(preparations[0].program)
    members = [
        {"weight": float(part.weight), "qubit": part.start + 1, "program": listed(part.program)}
        for part in preparations
    ]
    return {"mixture": members}, []


def _listed(program: Program, whole_chip: bool) -> list[Keys]:
    return [
        {"K": step.K.tolist(), "theta": step.theta}
        | ({"slice": True} if step.is_slice else {})
        | ({"whole_chip": True} if whole_chip else {})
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
