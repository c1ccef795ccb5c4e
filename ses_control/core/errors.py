"""What can go wrong, sorted by who has to act."""

from ses_control.core.text import one_line, visible


class _OneLine(Exception):
    """A message quotes names and replies, and Python itself may be the one to print it."""

    def __str__(self) -> str:
        return one_line(super().__str__())

    def add_note(self, note: str) -> None:
        super().add_note(visible(note, keep="\n"))


class InputError(_OneLine, ValueError):
    """Something asked for cannot be done as given. Exit status 2."""


class RunError(_OneLine, RuntimeError):
    """A failure while running: an instrument, the disk or a lock. Exit status 1."""


class SesWarning(_OneLine, UserWarning):
    """The work goes on, but the user should know."""
