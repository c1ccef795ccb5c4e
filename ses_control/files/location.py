"""Where a value sits inside nested mappings and lists."""

from ses_control.core.errors import InputError
from ses_control.core.text import one_line

Location = tuple[str | int, ...]


class LocatedError(InputError):
    """Bad input at a place inside a value. Raised in a validator, it leads to that place's line."""

    def __init__(self, at: Location, message: str) -> None:
        super().__init__(at, message)
        self.at = at
        self.message = message

    def __str__(self) -> str:
        return one_line(self.message)
