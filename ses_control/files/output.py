"""Where a file may be written."""

from pathlib import Path

from ses_control.core.errors import InputError


def output_format(path: Path, *suffixes: str) -> str:
    """The path's suffix, which has to be one of these, in a folder that exists."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}. End it in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} to write {path.name} in. Create it.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    return suffix
