"""A few damaged files of each kind. benchmarks/mutations.py tries thousands."""

import signal

import pytest

from mutation.subjects import KINDS, trial

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_result_or_one_line(scratch, kind):
    for seed in range(4):
        path, endings = trial(kind, seed, scratch)
        assert not any(ending.fault for ending in endings), (seed, path.read_bytes(), endings)
