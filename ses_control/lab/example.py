"""Starting a lab from example files."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ses_control.backend import LabRequest, backend_class
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_JOINT_FIT_QUBITS, check_seed
from ses_control.device.versions import CalibrationStore
from ses_control.values.graph import Graph

MOST_INLINE_QUBITS = 12
LADDER_MHZ = 360  # over which the plan spreads the qubits while their couplers are not yet off


def init_lab(
    folder: str | PathLike[str],
    qubits: int,
    *,
    chip: Literal["ideal", "realistic"] = "ideal",
    calibrated: bool = False,
    backend: str = "mock",
    seed: int = 0,
    graph: str | Sequence[str] = "complete",
) -> Path:
    """Write a setup, an experiment and a plan that run offline. Returns the setup's path."""
    if chip not in ("ideal", "realistic"):
        raise InputError(f"There is no chip '{chip}'. Use ideal or realistic.")
    files = {
        **backend_class(backend).lab_files(
            LabRequest(qubits, chip, calibrated, check_seed(seed), graph)
        )
    }
    files |= _example_files(Graph.parse(graph, qubits), decays=chip == "realistic")
    setup = Path(folder) / "setup.yaml"
    if setup.parent.is_file():
        raise InputError(f"{folder} is a file. Give a folder.")
    for path in (*map(setup.with_name, files), CalibrationStore(setup).folder):
        if path.exists():
            raise InputError(f"{path} exists already, and nothing was written. Give a new folder.")
    setup.parent.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        setup.with_name(name).write_text(text, encoding="utf-8")
    return setup


def _example_files(graph: Graph, decays: bool) -> dict[str, str]:
    templates = Environment(
        loader=PackageLoader("ses_control.lab"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    qubits = graph.size
    numbers = np.arange(1, qubits + 1)
    K = graph.to_matrices(graph.to_lines(np.cos(np.outer(numbers, numbers))))
    rows = [", ".join(f"{k:5.2f}" for k in row) for row in K]
    inline = qubits <= MOST_INLINE_QUBITS
    files = {} if inline else {"K.csv": "\n".join(rows) + "\n"}
    return files | {
        "experiment.yaml": templates.get_template("experiment.yaml.jinja").render(
            rows=rows * inline
        ),
        "calibrate.yaml": templates.get_template("calibrate.yaml.jinja").render(
            decays=decays,
            spacing=min(30, LADDER_MHZ // qubits),
            joint=qubits <= MAX_JOINT_FIT_QUBITS,
            most_qubits=MAX_JOINT_FIT_QUBITS,
        ),
    }
