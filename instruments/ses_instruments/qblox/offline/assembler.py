"""The vendor's assembler, which a module runs on every program that it is sent."""

import subprocess
import sys
import tempfile
import warnings
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

from ses_control.core.errors import SesWarning

EXECUTABLE = {"win32": "q1asm_windows.exe", "darwin": "q1asm_macos"}.get(
    sys.platform, "q1asm_linux"
)
TIMEOUT = 60  # s


@lru_cache(maxsize=32)
def assemble(program: str) -> None:
    """Raise `ValueError` if it is rejected."""
    if not (complaint := _complaint(program)):
        return
    if not (obstacle := _complaint("stop")):
        raise ValueError(f"The assembler rejects the program. {complaint}")
    warnings.warn(
        f"Qblox's assembler does not run on this computer ({obstacle}), so only the simulator "
        "checks the programs.",
        SesWarning,
        stacklevel=1,
    )


def _complaint(program: str) -> str:
    """The vendor's dummy would litter the current folder."""
    executable = files("qblox_instruments") / "assemblers" / EXECUTABLE
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "program.q1asm").write_text(program + "\n", encoding="ascii")
        try:
            result = subprocess.run(
                [str(executable), "program.q1asm"],
                cwd=folder, capture_output=True, text=True, timeout=TIMEOUT,
            )  # fmt: skip
        except OSError as error:
            return str(error.strerror)
    if not result.returncode:
        return ""
    return result.stderr.strip() or f"status {result.returncode}"
