"""Starting a lab from example files."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ses_control.backend import LabRequest, backend_class
from ses_control.backend.protocol import ChipKind
from ses_control.core.errors import InputError
from ses_control.core.limits import check_seed
from ses_control.device.versions import CalibrationStore
from ses_control.files.kinds import Kind, check_kind
from ses_control.files.output import write_together
from ses_control.values.graph import Graph

MOST_INLINE_QUBITS = 12
LADDER_MHZ = 360  # over which the plan spreads the qubits while their couplers are not yet off


def init_lab(
    folder: str | PathLike[str],
    qubits: int,
    *,
    chip: ChipKind = "ideal",
    calibrated: bool = False,
    backend: str = "mock",
    seed: int = 0,
    graph: str | Sequence[str] = "complete",
    cold: bool = False,
    fixed: float | None = None,
    without: Sequence[str] = (),
) -> Path:
    """Write a setup, an experiment and a plan that run offline. Returns the setup's path.

    `fixed` is the g in Hz of couplers that have no lines, and `without` names effects of the gmon
    or transmon chip to switch off.
    """
    if chip not in get_args(ChipKind):
        raise InputError(f"There is no chip '{chip}'. Use {', '.join(get_args(ChipKind))}.")
    if cold and calibrated:
        raise InputError("A setup is either --calibrated or --cold. Give one of them.")
    without = [without] if isinstance(without, str) else without
    request = LabRequest(qubits, chip, calibrated, check_seed(seed), graph, cold, fixed, without)
    files = {**backend_class(backend).lab_files(request), **_example_files(request)}
    setup = Path(folder) / "setup.yaml"
    check_kind(setup.parent, Kind.FOLDER)
    if setup.parent.is_file():
        raise InputError(f"{folder} is a file. Give a folder.")
    for path in (*map(setup.with_name, files), CalibrationStore(setup).folder):
        if path.exists():
            raise InputError(f"{path} exists already, and nothing was written. Give a new folder.")
    setup.parent.mkdir(parents=True, exist_ok=True)
    write_together({setup.with_name(name): text for name, text in files.items()})
    return setup


def _example_files(request: LabRequest) -> dict[str, str]:
    templates = Environment(
        loader=PackageLoader("ses_control.lab"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    qubits, graph = request.qubits, Graph.parse(request.graph, request.qubits)
    numbers = np.arange(1, qubits + 1)
    K = graph.to_matrices(graph.to_lines(np.cos(np.outer(numbers, numbers))))
    if request.chip == "transmon":
        K = np.where(np.eye(qubits), K, -np.abs(K)) + 0.0
    # A K step would have to repeat each fixed coupling exactly, which only calibration finds.
    state = request.fixed is not None
    if state:
        graph = graph.with_fixed(graph.pairs)
    rows = [", ".join(f"{k:5.2f}" for k in row) for row in K]
    inline = qubits <= MOST_INLINE_QUBITS
    files = {} if inline or state else {"K.csv": "\n".join(rows) + "\n"}
    return files | {
        "experiment.yaml": templates.get_template("experiment.yaml.jinja").render(
            rows=rows * inline, state=state, qubits=qubits
        ),
        "calibrate.yaml": templates.get_template("calibrate.yaml.jinja").render(
            chip=request.chip,
            cold=request.cold,
            qubits=qubits,
            graph=graph,
            decays=request.chip != "ideal",
            spacing=min(30, LADDER_MHZ // qubits),
        ),
    }
