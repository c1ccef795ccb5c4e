"""Starting a lab from example files, and checking one before its first shot."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ses_control import graph
from ses_control.backend import LabRequest, backend_class, connect, create_backend, plan_batches
from ses_control.device.versions import CalibrationStore
from ses_control.errors import InputError
from ses_control.limits import MAX_JOINT_FIT_QUBITS, check_seed
from ses_control.program import Program, Step
from ses_control.sequencer import sequence
from ses_control.setup import Setup, load_setup

if TYPE_CHECKING:
    from qcodes.station import Station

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
) -> Path:
    """Write a setup, an experiment and a plan that run offline. Returns the setup's path."""
    if chip not in ("ideal", "realistic"):
        raise InputError(f"There is no chip '{chip}'. Use ideal or realistic.")
    files = {
        **backend_class(backend).lab_files(LabRequest(qubits, chip, calibrated, check_seed(seed)))
    }
    files |= _example_files(qubits, decays=chip == "realistic")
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


def check_setup(
    setup: Setup | str | PathLike[str], station: "Station | None" = None
) -> Mapping[str, str]:
    """Check wiring, limits and instruments with no output turned on. Returns their identities."""
    setup = setup if isinstance(setup, Setup) else load_setup(setup)
    backend, usable = create_backend(setup, station), setup.device.usable
    extremes = [Step(sign * graph.to_matrices(usable.astype(float)), 1.0) for sign in (1, -1)]
    program = Program(setup.device.size, tuple(extremes))
    starts = np.flatnonzero(usable[: program.qubits]).tolist()
    # Every flux line goes to both ends of its range, and every drive line plays its π pulse.
    shots = [sequence(program, setup, start, refine=False) for start in starts[:1]]
    shots += [sequence(Program(program.qubits), setup, start) for start in starts]
    for _ in plan_batches(backend, ((shot.playback, 1) for shot in shots)):
        pass
    with connect(backend):
        return backend.identify()


def _example_files(qubits: int, decays: bool) -> dict[str, str]:
    templates = Environment(
        loader=PackageLoader("ses_control"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    numbers = np.arange(1, qubits + 1)
    rows = [", ".join(f"{k:5.2f}" for k in row) for row in np.cos(np.outer(numbers, numbers))]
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
