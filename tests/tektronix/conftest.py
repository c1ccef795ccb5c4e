from functools import partial

import pytest

from conformance import rig
from ses_control.backend import create_backend


@pytest.fixture
def lab(tmp_path):
    """`lab(old, new, …)` is the backend of a two-qubit lab, after these edits of its setup."""

    def edited(*edits, station=None):
        return create_backend(rig.make_lab(tmp_path, "tektronix", 2, *edits), station)

    return edited


@pytest.fixture
def impatient_lab(lab):
    with rig.no_collections():
        yield partial(lab, *rig.IMPATIENT)
