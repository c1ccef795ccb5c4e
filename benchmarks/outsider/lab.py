"""A lab folder for the chip, and its backend's entry point."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import ses_control
from benchmarks.outsider.options import Effect
from ses_control.values.graph import Graph

ENTRY_POINT = """\
[ses_control.backends]
outsider = benchmarks.outsider.backend:OutsiderBackend
"""

# What is not given here has its default, which is the data sheet's value.
SETUP = """\
backend: outsider
options:
  seed: {seed}
  without: [{without}]
wiring:
{wiring}
device:
  graph: {graph}
  g_max: 50 MHz
  parking_frequency: 5.5 GHz
  calibrated: false
  qubits:
    all: {{bandwidth: 300 MHz}}
{qubits}
  couplers:
    all: {{bandwidth: 300 MHz}}
"""


def write_lab(
    folder: Path,
    qubits: int,
    graph: str | Sequence[str] = "complete",
    seed: int = 0,
    without: Sequence[Effect] = (),
) -> tuple[Path, Path]:
    """Write a setup that knows only the data sheet, and the usual plan. Returns both paths."""
    parsed = Graph.parse(graph, qubits)
    text = SETUP.format(
        seed=seed,
        without=", ".join(without),
        wiring="\n".join(f"  {line}: outsider.{line}" for line in parsed.all_lines),
        graph=parsed.written,
        qubits="\n".join(
            f"    {name}: {{readout_frequency: {6800 + 50 * index} MHz}}"
            for index, name in enumerate(parsed.qubit_names)
        ),
    )
    with TemporaryDirectory() as scratch:
        ses_control.init_lab(Path(scratch, "lab"), qubits, chip="realistic", graph=graph)
        usual_plan = Path(scratch, "lab", "calibrate.yaml").read_text(encoding="utf-8")
    # A folder in use may hold the calibration of another chip.
    if folder.exists() and any(folder.iterdir()):
        raise ses_control.InputError(f"{folder} is not empty. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    setup, plan = folder / "setup.yaml", folder / "calibrate.yaml"
    setup.write_text(text, encoding="utf-8")
    plan.write_text(usual_plan, encoding="utf-8")
    return setup, plan


@contextmanager
def registered() -> Iterator[None]:
    """Within this, `backend: outsider` is found as if a package that offers it were installed."""
    with TemporaryDirectory() as folder:
        info = Path(folder, "ses_outsider-0.dist-info")
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: ses-outsider\nVersion: 0\n")
        (info / "entry_points.txt").write_text(ENTRY_POINT)
        sys.path.append(folder)
        try:
            yield
        finally:
            sys.path.remove(folder)
