"""Follows a page of the manual as a reader would.

`sh` blocks are run line by line, and `python` blocks in one namespace. A `yaml` block whose first
line is `# NAME` is saved as NAME. An `output` block has lines that the last command printed.
"""

import contextlib
import io
import re
import shlex
import shutil
import warnings
from pathlib import Path

import pytest

from ses_control.cli import main
from ses_control.core.errors import SesWarning

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
# Noise decides whether a small figure is printed with its error or as a bound, and another
# processor's rounding is enough to tip it.
FIGURE = re.compile(rf"(?:under )?({NUMBER})(?: ± {NUMBER})?")


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(python|sh|yaml|output)\n(.*?)^```", text, re.S | re.M)


def follow(page, folder, tolerance):
    """What each command printed. Numbers that the page shows may be off by `tolerance`."""
    shutil.copytree(ROOT / "configs", folder / "configs")
    namespace, printed = {"__name__": "__main__"}, []
    with contextlib.chdir(folder):
        for language, code in blocks(page):
            match language:
                case "sh":
                    printed += [_command(x) for x in code.splitlines() if x.startswith("ses ")]
                case "python":
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore", SesWarning)
                        exec(compile(code, page.name, "exec"), namespace)
                case "yaml":
                    _save(code)
                case "output":
                    compare(code, printed[-1], tolerance)
    return printed


def _command(line):
    command, _, _ = line.partition(" > ")
    both = io.StringIO()
    with contextlib.redirect_stdout(both), contextlib.redirect_stderr(both):
        status = main(shlex.split(command, comments=True)[1:])
    assert status == 0, f"{line}\n{both.getvalue()}"
    return both.getvalue()


def _save(code):
    if named := re.match(r"# (\S+\.yaml)\n", code):
        path, content = Path(named[1]), code[named.end() :]
        assert not path.exists() or path.read_text(encoding="utf-8") == content
        path.write_text(content, encoding="utf-8")


def compare(shown, printed, tolerance):
    def words(line):
        return FIGURE.sub("#", line).split()

    def numbers(line):
        return list(map(float, FIGURE.findall(line)))

    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        found = next((each for each in remaining if words(each) == words(line)), None)
        assert found is not None, f"{line}\nis not in\n{printed}"
        assert numbers(found) == pytest.approx(numbers(line), abs=tolerance)
