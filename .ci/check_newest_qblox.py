"""Run the Qblox adapter's tests on the newest driver, which is the one that labs get.

It goes in a folder in front of the environment, with only the packages that it needs anew.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
TESTS = ("parameters", "sockets", "stock_simulator", "vendor_driver")
IGNORED = (
    "Qblox's assembler does not run",  # it needs glibc 2.38
    ":ResourceWarning",  # the driver never closes its event loops
)
INSTALL = sys.executable, "-m", "pip", "install", "--quiet"

plan = subprocess.check_output(
    [*INSTALL, "--dry-run", "--report", "-", "--upgrade", "qblox-instruments"]
)
newer = ["{name}=={version}".format(**each["metadata"]) for each in json.loads(plan)["install"]]
print("Testing with", ", ".join(newer) or "the installed driver, which is the newest", flush=True)
with tempfile.TemporaryDirectory() as overlay:
    if newer:
        subprocess.run([*INSTALL, "--no-deps", "--target", overlay, *newer], check=True)
    paths = os.pathsep.join(filter(None, [overlay, os.environ.get("PYTHONPATH")]))
    tests = [f"tests/qblox/test_{name}.py" for name in TESTS]
    options = [f"-Wignore:{each}" for each in IGNORED]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *tests, *sys.argv[1:]],
        cwd=CHECKOUT,
        env=os.environ | {"PYTHONPATH": paths},
    )
sys.exit(done.returncode)
