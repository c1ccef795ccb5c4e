"""Two processes cannot drive one setup at once."""

import subprocess
import sys

import pytest

from ses_control.backend import connect
from ses_control.core.errors import RunError

RIVAL = """
from ses_control.backend import connect, create_backend
from ses_control.core.errors import RunError
from ses_control.setup import load_setup

while True:
    try:
        with connect(create_backend(load_setup(input()))):
            input("connected\\n")
        print("closed")
    except RunError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def rival():
    """Sends a line to another process and returns its answer. A path makes it connect."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([sys.executable, "-u", "-Xutf8", "-c", RIVAL], **pipes) as process:

        def tell(line):
            print(line, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield tell
        process.kill()


def test_a_setup_is_held_by_one_process_at_a_time(backend, rival):
    with connect(backend):
        assert "setup.yaml is in use by another run" in rival(backend.setup.path)
    assert rival(backend.setup.path) == "connected"
    with pytest.raises(RunError, match="in use by another run"), connect(backend):
        pass
    assert rival("let go") == "closed"
    with connect(backend):
        assert backend.identify().keys() == backend.setup.instruments.keys()
