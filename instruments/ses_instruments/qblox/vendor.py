"""Importing the vendor's packages, which are optional."""

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from ses_control.core.errors import InputError

QT_WINDOW = "q1simulator.gui.program_browser"


@contextmanager
def old_qcodes_names() -> Iterator[None]:
    """Both packages use names that newer QCoDeS warns of, which no user can mend."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Importing .* from the top level 'qcodes' namespace")
        yield


def import_driver() -> None:
    _import("qblox_instruments", "A Qblox Cluster", "qblox")


def import_simulator() -> None:
    """Without its one window, for which it would need Qt."""
    stand_in = ModuleType(QT_WINDOW)
    vars(stand_in)["Q1ProgramBrowser"] = None
    sys.modules.setdefault(QT_WINDOW, stand_in)
    try:
        _import("q1simulator", "An offline Qblox setup", "qblox-sim")
    finally:
        if sys.modules[QT_WINDOW] is stand_in:
            del sys.modules[QT_WINDOW]


def _import(package: str, user: str, extra: str) -> None:
    try:
        with old_qcodes_names():
            importlib.import_module(package)
    except ImportError as error:
        raise InputError(
            f"{user} needs the package {package} ({error}). "
            f"Install ses-control with the extra `{extra}`."
        ) from None
