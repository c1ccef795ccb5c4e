"""An instrument that fails does not keep the others from their turn."""

from collections.abc import Callable, Iterable

from ses_control.core.errors import RunError


class SeveralError(RunError):
    """The failures of several instruments, each told once."""

    def __init__(self, *failures: RunError | str) -> None:
        nested = (each.causes if isinstance(each, SeveralError) else [each] for each in failures)
        self.causes: list[str] = list(dict.fromkeys(str(one) for each in nested for one in each))
        super().__init__(" ".join(self.causes))


def attempt_all(actions: Iterable[Callable[[], None]]) -> None:
    """Take every action, and only then raise what failed."""
    failures = []
    for action in actions:
        try:
            action()
        except RunError as failure:
            failures.append(failure)
    raise_all(failures)


def raise_all(failures: Iterable[RunError]) -> None:
    if found := list(failures):
        raise found[0] if len(found) == 1 else SeveralError(*found)
