"""Every test here runs on every backend, offline.

A backend joins by exposing its simulated `chip`, and by a module tests/<name>_faults.py with
`FAULTS`, `reset` and `state`.
"""

import importlib

import pytest

from conformance import rig
from ses_control.backend import create_backend


@pytest.fixture(scope="module", params=["mock", "qblox", "tektronix"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def faults(name):
    return importlib.import_module(f"{name}_faults")


@pytest.fixture
def impatient_backend(name, tmp_path):
    with rig.no_collections():
        yield create_backend(rig.make_lab(tmp_path, name, 2, *rig.IMPATIENT))


@pytest.fixture
def backend(name, tmp_path):
    """Of the smallest lab, not yet connected."""
    return create_backend(rig.make_lab(tmp_path, name, 2))
