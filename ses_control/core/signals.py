"""Signals that ask the process to end: they unwind it, and wait while the chip is made safe."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

# A closed terminal sends SIGHUP, and on Windows Ctrl-Break sends SIGBREAK.
ENDINGS = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


class Terminated(KeyboardInterrupt):
    """SIGTERM or the like, which unwinds exactly as Ctrl-C does, so instruments are left safe."""


@contextmanager
def endings_unwind() -> Iterator[None]:
    """A signal that the program handles or ignores already, as under nohup, is left to it."""

    def unwind(*_: object) -> NoReturn:
        raise Terminated

    with _handled([each for each in ENDINGS if signal.getsignal(each) is signal.SIG_DFL], unwind):
        yield


@contextmanager
def signals_held() -> Iterator[None]:
    """Ctrl-C and its kin take effect only after the block, with the notes of any error in it."""
    held: list[int] = []
    active = [
        n for n in (signal.SIGINT, *ENDINGS) if signal.getsignal(n) not in (signal.SIG_IGN, None)
    ]
    try:
        with _handled(active, lambda number, _: held.append(number)):
            yield
    finally:
        try:
            if held:
                signal.raise_signal(held[0])
        except KeyboardInterrupt as interruption:
            for note in getattr(interruption.__context__, "__notes__", ()):
                interruption.add_note(note)
            raise


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
