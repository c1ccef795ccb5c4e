"""How soon `ses` answers, beside `import qcodes`; and large files, beside the usual readers."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from timing import best_of_each

from ses_control.files.document import Document
from ses_control.files.schema import Model, RealMatrix
from ses_control.values.graph import Graph

PAPER = Path(__file__).parents[1] / "configs" / "experiments" / "paper.yaml"


class Crosstalk(Model):
    crosstalk: RealMatrix


def python(*arguments: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def print_row(work: str, ours: float, peer: str, theirs: float, target: str = "") -> None:
    print(f"| {work} | {ours:.3f} | {peer} | {theirs:.3f} | {ours / theirs:.2f} | {target} |")


def commands() -> None:
    help_, compile_, qcodes = best_of_each(
        python("-m", "ses_control", "--help"),
        python("-m", "ses_control", "compile", str(PAPER)),
        python("-c", "import qcodes"),
    )
    print_row("`ses --help`", help_, "`import qcodes`", qcodes, "≤ 0.33")
    print_row("`ses compile`, the paper's example", compile_, "`import qcodes`", qcodes)


def files(folder: Path) -> None:
    path = folder / "setup.yaml"
    wiring = "wiring:\n" + "".join(
        f"  {line}: awg.{line}\n" for line in Graph.complete(128).flux_lines
    )
    ours, theirs = best_of_each(
        lambda: Document.parse(wiring, path), lambda: yaml.load(wiring, yaml.CSafeLoader)
    )
    print_row("Wiring of 128 qubits", ours, "PyYAML's `CSafeLoader`", theirs)

    matrix = np.random.default_rng(0).normal(0, 0.01, (528, 528))
    inline = f"crosstalk: {matrix.tolist()}"
    ours, theirs = best_of_each(
        lambda: Document.parse(inline, path).validate(Crosstalk),
        lambda: yaml.load(inline, yaml.CSafeLoader),
    )
    print_row("528 × 528 matrix in YAML", ours, "PyYAML's `CSafeLoader`", theirs)

    np.savetxt(folder / "matrix.csv", matrix, delimiter=",")
    ours, theirs = best_of_each(
        lambda: Document.parse("crosstalk: matrix.csv", path).validate(Crosstalk),
        lambda: np.loadtxt(folder / "matrix.csv", delimiter=","),
    )
    print_row("528 × 528 matrix in CSV", ours, "`numpy.loadtxt`", theirs)


if __name__ == "__main__":
    print("| Work | Seconds | Beside | Seconds | Ratio | Target |\n|---|---|---|---|---|---|")
    commands()
    with tempfile.TemporaryDirectory() as scratch:
        files(Path(scratch))
