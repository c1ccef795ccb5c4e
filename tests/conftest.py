import json
import os
import signal
from dataclasses import dataclass

import pytest

from ses_control.cli import main


def pytest_configure():
    """Each worker has one core, and BLAS threads that wait for another can triple a test's time."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def pytest_collection_modifyitems(items):
    """The tutorial takes minutes on one worker. Started last, it would leave the others idle."""
    items.sort(key=lambda item: item.path.name != "test_tutorial.py")


@dataclass(frozen=True)
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.stdout, self.stderr
        return json.loads(self.stdout, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture(scope="session", autouse=True)
def own_instrument_locks(tmp_path_factory):
    """Tests that run side by side name the same made-up addresses."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SES_LOCK_FOLDER", str(tmp_path_factory.mktemp("locks")))
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell ignores it in the jobs that it starts in the background."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def ses(tmp_path, monkeypatch, capsys):
    """`ses("run", path, "--json")` runs the command line in this process, inside tmp_path."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
