"""What can go wrong, sorted by who has to act."""


class InputError(ValueError):
    """Something asked for cannot be done as given. Exit status 2."""


class RunError(RuntimeError):
    """A failure while running: an instrument, the disk or a lock. Exit status 1."""


class SesWarning(UserWarning):
    """The work goes on, but the user should know."""
