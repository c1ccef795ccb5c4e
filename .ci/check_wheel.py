"""Install from a built wheel and from a git URL, and use each install outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, stdout=subprocess.PIPE, check=True)
    return done.stdout


def use(programs, folder):
    folder.mkdir()
    ses = programs / "ses"
    run(ses, "init", "lab", "--qubits", 3, cwd=folder)
    result = json.loads(
        run(ses, "run", "lab/experiment.yaml", "--setup", "lab/setup.yaml", "--json", cwd=folder)
    )
    assert (
        max(abs(a - b) for a, b in zip(result["occupations"], result["ideal"], strict=True)) < 0.03
    )
    run(ses, "report", "--setup", "lab/setup.yaml", "-o", "report.html", cwd=folder)
    assert len(list(programs.parent.glob("**/site-packages/ses_*/py.typed"))) == 2


with tempfile.TemporaryDirectory() as temporary:
    scratch = Path(temporary)
    run(sys.executable, "-m", "build", "--outdir", scratch, CHECKOUT, cwd=scratch)
    venv.create(scratch / "venv", with_pip=True)
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    install = programs / "python", "-m", "pip", "install", "--quiet", "--no-compile"

    run(*install, *scratch.glob("*.whl"), cwd=scratch)
    use(programs, scratch / "from-wheel")
    run(*install, "--force-reinstall", "--no-deps", f"git+{CHECKOUT.as_uri()}", cwd=scratch)
    use(programs, scratch / "from-git")
print("The wheel and the git URL install and run.")
