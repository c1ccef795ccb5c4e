"""The calls to one Cluster: each in time, in step, past the driver's cache, and blamed on it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ses_control.core.errors import InputError, RunError
from ses_control.files.units import show
from ses_instruments.qblox.hardware import SLOTS
from ses_instruments.qblox.sockets import MAINFRAME, guarded_from_the_start, sockets_of
from ses_instruments.rack import blamed_on

MOST_ERRORS = 32  # read from a queue at once
BACKLOG = 0.25  # s for a Cluster to work off the few commands between two questions


class Link:
    """`replace` makes the driver anew. Without it the driver is the lab's own, or simulated."""

    def __init__(
        self, name: str, driver: Any, timeout: float, replace: Callable[[], Any] | None = None
    ) -> None:
        self.name, self._timeout, self._replace = name, timeout, replace
        self._adopt(driver)
        # Its last user may have left a reply on the way.
        self._out_of_step = set() if replace else set(range(SLOTS + 1))
        self._broken: set[int] = set()

    @contextmanager
    def calls(self, slot: int = MAINFRAME, blame: object = None) -> Iterator[Any]:
        """The driver, for calls to the mainframe and to the module in `slot`."""
        culprit, earlier = str(blame or self.name), sys.exception()
        with blamed_on(culprit):
            try:
                was_broken = self._broken & {MAINFRAME, slot}
                self._get_in_step(slot)
                with sockets_of(self.driver).guarded(self._timeout):
                    if was_broken:
                        self._await_backlog(slot)
                    forget(self.driver)
                    yield self.driver
            except (InputError, RunError):
                raise
            except BaseException as error:
                # Whatever it was, the next reply might answer the wrong question.
                self._out_of_step |= {MAINFRAME, slot}
                self._broken |= {MAINFRAME, slot}
                _explain(error, earlier, culprit, self._timeout)
                raise

    def errors(self, slot: int = MAINFRAME, blame: object = None) -> str:
        """Empty one error queue. By itself the driver reads them only on a start or a stop."""
        with self.calls(slot, blame):
            queue = self._error_queue(slot)
            count = 0 if queue is None else min(queue.get_num_system_error(), MOST_ERRORS)
            return "; ".join(queue.get_system_error() for _ in range(count))

    def answers(self) -> bool:
        try:
            with self.calls() as driver:
                driver.get_num_system_error()
        except RunError:
            return False
        return True

    def close(self) -> None:
        """A lab's own driver is left in step, if its Cluster can be reached."""
        vars(self.driver).pop("snapshot", None)
        with suppress(Exception):
            if self._replace:  # closing the driver closes only its connection to the mainframe
                for slot in self._broken | set(range(1, SLOTS + 1)):
                    sockets_of(self.driver).drop(slot)
            else:
                for slot in sorted(self._broken):
                    self._get_in_step(slot)

    def _adopt(self, driver: Any) -> None:
        """A Station's snapshot asks the Cluster for its modules, so it is such a call too."""

        def snapshot(*arguments: Any, **options: Any) -> Any:
            with self.calls() as cluster:
                return type(cluster).snapshot(cluster, *arguments, **options)

        self.driver, driver.snapshot = driver, snapshot

    def _error_queue(self, slot: int) -> Any:
        return sockets_of(self.driver).error_queue(slot) if slot else self.driver

    def _await_backlog(self, slot: int) -> None:
        """Commands may wait on the old connection. An ARM among them would undo a stop."""
        queue = self._error_queue(slot)
        (self.driver if queue is None else queue).get_num_system_error()  # it is at work again
        time.sleep(BACKLOG)

    def _get_in_step(self, slot: int) -> None:
        for each in sorted({MAINFRAME, slot} & self._out_of_step):
            if not sockets_of(self.driver).renew(each) and self._replace and each == MAINFRAME:
                self._adopt(self._replace())
            self._out_of_step.discard(each)
            self._broken.discard(each)


def create(name: str, take: Callable[[], Any], timeout: float) -> Any:
    """The driver that `take` makes, with its first calls in time like any others."""
    earlier = sys.exception()
    try:
        with guarded_from_the_start(timeout):
            return take()
    except RunError as error:
        _explain(error, earlier, name, timeout)
        raise


def forget(part: Any) -> None:
    """From 1.3.1 the driver skips a write that matches its cache, whoever has written since."""
    for name, parameter in part.parameters.items():
        if name != "sequence":  # it is always written, and only its cache can be read
            parameter.cache.invalidate()


def _explain(
    error: BaseException, earlier: BaseException | None, culprit: str, timeout: float
) -> None:
    cause = _interruption(error, earlier)
    if isinstance(cause, TimeoutError):
        raise RunError(
            f"{culprit}: timed out after {show(timeout, 's')} without a reply. "
            "Check its power and network, or raise safety.timeout."
        ) from error
    if cause is not None and cause is not error:
        with blamed_on(culprit):
            raise cause from None


def _interruption(
    error: BaseException | None, earlier: BaseException | None
) -> BaseException | None:
    """What broke an exchange off. The driver may go on asking, and trip over the reply.

    `earlier` was being handled already when the exchange began.
    """
    first = None
    while error is not None and error is not earlier:
        if isinstance(error, KeyboardInterrupt):
            return error
        if isinstance(error, OSError):
            first = error
        error = error.__context__
    return first
