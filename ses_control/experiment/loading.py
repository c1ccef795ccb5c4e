"""Reading an experiment file, or the JSON that `ses compile` prints."""

import math
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from ses_control.experiment.model import Experiment
from ses_control.files.document import Document, Kind
from ses_control.files.schema import Count, Hertz, Model, Number
from ses_control.values.program import DEFAULT_G_MAX


def load_experiment(path: str | PathLike[str]) -> Experiment:
    """Read an experiment file. The files it names are relative to it."""
    document = Document.read(Path(path), Kind.EXPERIMENT)
    if {"steps", "theta_total"} <= document.data.keys() and "program" not in document.data:
        document = _without_derived_figures(document)
    experiment = document.validate(Experiment)
    experiment._origin = replace(experiment._origin, document=document)
    return experiment


class _ListedStep(Model):
    model_config = ConfigDict(extra="ignore")

    theta: Number | None = None
    t_qc_ns: Number | None = None


class _Figures(Model):
    """The keys by which the JSON of `ses compile` differs from an experiment file."""

    model_config = ConfigDict(extra="ignore")

    steps: list[_ListedStep]
    theta_total: Number
    t_qc_ns: Number | None = None
    g_max_hz: Hertz = Field(DEFAULT_G_MAX, gt=0)
    flipped: tuple[Count, ...] = ()


def _without_derived_figures(document: Document) -> Document:
    figures = document.validate(_Figures)
    program: list[dict[str, Any]] = []
    for index, step in enumerate(figures.steps):
        if step.t_qc_ns is not None:
            theta = 2e-9 * math.pi * figures.g_max_hz * step.t_qc_ns
            if step.theta is None or not math.isclose(step.theta, theta, rel_tol=1e-6):
                raise document.error(
                    ("steps", index, "t_qc_ns"),
                    f"In step {index + 1}, t_qc_ns = {step.t_qc_ns:g} needs theta = {theta:.9g}. "
                    "It is theta that is played: set it, and remove t_qc_ns.",
                )
        program.append({k: v for k, v in document.data["steps"][index].items() if k != "t_qc_ns"})
    rest = {key: value for key, value in document.data.items() if key not in _Figures.model_fields}
    text = re.sub(r'\bsteps(?="?\s*:)', "program", document.text, count=1)
    return Document(document.path, rest | {"program": program}, text)
