"""How every command ends: errors, signals and warnings become one message and an exit status."""

import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from ses_control.cli.usage import misplaced_files_named
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_control.core.signals import Terminated, endings_unwind
from ses_control.core.text import one_line, only_text

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 128 + signal.SIGINT
TERMINATED = 128 + signal.SIGTERM


class GuardedGroup(TyperGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:
        with only_text():
            return super().main(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        try:
            with endings_unwind(), _warnings_as_lines(), misplaced_files_named(ctx.args):
                outcome = super().invoke(ctx)
                sys.stdout.flush()
                return outcome
        except InputError as error:
            _stop(BAD_INPUT, f"Error: {error}", error)
        except RunError as error:
            _stop(FAILED, f"Error: {error}", error)
        except OSError as error:
            if isinstance(error, BrokenPipeError) and _reader_has_left():
                raise typer.Exit(FAILED) from None
            _stop(FAILED, f"Error: {_describe(error)}", error)
        except MemoryError as error:
            _stop(FAILED, "Error: Out of memory. Use fewer qubits or a shorter program.", error)
        except Terminated as error:
            _stop(TERMINATED, "Terminated.", error)
        except KeyboardInterrupt as error:
            _stop(INTERRUPTED, "Interrupted.", error)


def _stop(status: int, message: str, error: BaseException) -> NoReturn:
    print(one_line(message), *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    raise typer.Exit(status) from None


def _describe(error: OSError) -> str:
    if error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return str(error) or type(error).__name__


def _reader_has_left() -> bool:
    """Whether the broken pipe is our own output, as in `ses compile … | head`."""
    try:
        print(flush=True)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Each distinct warning once, without Python's file name and source line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        line = " ".join(str(message).split())
        if line not in shown:
            shown.add(line)
            print(f"Warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SesWarning)
        warnings.showwarning = show
        yield
