"""Finding a routine by name: built in, from an installed package, or from a lab's own file."""

import importlib.util
import inspect
import sys
from importlib.metadata import entry_points
from pathlib import Path

from ses_control.calibration.routine import Routine
from ses_control.calibration.routines import BUILT_IN
from ses_control.core.errors import InputError
from ses_control.files.explain import suggestion

ENTRY_POINT_GROUP = "ses_control.routines"


def routine_class(name: str, folder: Path = Path()) -> type[Routine]:
    """`name` may be `file.py:Class`, with the file relative to `folder`; that runs the file."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name in installed.names:
        found = installed[name].load()
    elif names_a_file(name):
        file, _, attribute = name.rpartition(":")
        found = getattr(_run_file(folder / file), attribute, None)
    else:
        advice = suggestion(name, [*BUILT_IN, *installed.names])
        raise InputError(f"There is no routine '{name}'. {advice}")
    if not (inspect.isclass(found) and issubclass(found, Routine)) or inspect.isabstract(found):
        raise InputError(f"{name} has to be a Routine with acquire, fit, report and update.")
    return found


def names_a_file(name: str) -> bool:
    return ".py:" in name


def _run_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"ses_lab_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError(f"There is no file {path}. Give its path relative to the plan.")
    # pydantic looks a class's annotations up through its module.
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"{path.name} fails to load: {type(error).__name__}: {error}") from None
    return module
