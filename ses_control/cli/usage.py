"""A usage error says what a file is that stands where a number belongs, or where nothing does."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer

from ses_control.core.text import visible

_UsageError: Any = typer.BadParameter.__base__  # which typer does not export


@contextmanager
def misplaced_files_named(arguments: Sequence[str]) -> Iterator[None]:
    loose = [name for before, name in pairwise(["", *arguments]) if not before.startswith("-")]
    try:
        yield
    except _UsageError as error:
        if hint := _hint(error, loose):
            error.message = f"{error.message.rstrip('.')}. {hint}".lstrip(". ")
        error.message = visible(error.message)
        raise


def _hint(error: Any, arguments: list[str]) -> str | None:
    from ses_control.files.kinds import Kind, kind_of

    wants_number = type(error) is typer.BadParameter and (
        getattr(error.param, "param_type_name", None) == "argument"
    )
    for name in arguments:
        if (kind := kind_of(Path(name))) is None:
            continue
        if (
            wants_number
            or kind is Kind.SETUP
            or ("extra" in error.message and name in error.message)
        ):
            return f"{name} is {kind.noun}. {kind.advice}"
    return None
