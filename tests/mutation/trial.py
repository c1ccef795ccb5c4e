"""One damaged file given to the command line, and the judgement of what came of it."""

import io
import json
import os
import re
import signal
import socket
import traceback
import warnings
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from ses_control.cli import main
from ses_control.core.text import visible

PATIENCE = 30  # seconds of the processor, and ten times as many of the clock
LONGEST_ERROR = 1200


class Stopped(BaseException):
    """No handler of the product's may take it for a failure of its own."""


class Ending(NamedTuple):
    status: int | None
    stdout: str
    fault: str | None

    @property
    def json(self):
        return json.loads(self.stdout)


def ses(folder, *arguments):
    out, err = io.StringIO(), io.StringIO()
    with chdir(folder), redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("default")
        try:
            with _only_own_servers(), _in_time():
                status = main(arguments)
        except (Exception, Stopped) as error:
            ours = [each for each in traceback.extract_tb(error.__traceback__) if _is_ours(each)]
            place = f"{os.path.basename(ours[-1].filename)}:{ours[-1].lineno}"  # noqa: PTH119
            return Ending(None, "", f"{type(error).__name__} at {place}: {ascii(str(error))[:200]}")
    return Ending(
        status, out.getvalue(), _fault(arguments[0], status, out.getvalue(), err.getvalue())
    )


def _is_ours(frame):
    return re.search(r"[/\\]ses_(control|instruments)[/\\]", frame.filename)


def _fault(command, status, out, err):
    if visible(out, keep="\n") != out or visible(err, keep="\n\r") != err:
        return "A control character was printed."
    errors = [line for line in err.split("\n") if line.startswith("Error: ")]
    has_declined = status == 1 and command in ("fit", "calibrate") and out
    if status not in (0, 1, 2) or len(errors) != (status != 0 and not has_declined):
        return f"Status {status} with {len(errors)} error lines: {err[-200:]!r}"
    for line in errors:
        if len(line) > LONGEST_ERROR or re.search("Out of memory|validation error|Traceback", line):
            return f"An error that helps nobody: {line[:200]}"
    if found := re.search(r"Warning: .*(encountered in|divide by zero|of empty slice).*", err):
        return f"NumPy was let complain: {found[0]}"
    return None


@contextmanager
def _in_time():
    def stop(*_):
        raise Stopped("It takes too long.")

    timers = {signal.ITIMER_PROF: signal.SIGPROF, signal.ITIMER_REAL: signal.SIGALRM}
    before = {number: signal.signal(number, stop) for number in timers.values()}
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    signal.setitimer(signal.ITIMER_REAL, 10 * PATIENCE)
    try:
        yield
    finally:
        for timer, number in timers.items():
            signal.setitimer(timer, 0)
            signal.signal(number, before[number])


@contextmanager
def _only_own_servers():
    """A connection goes to a port that this command opened on loopback, or is never made."""
    ports, real = set(), socket.socket
    listen, connect, look_up = real.listen, real.connect, socket.getaddrinfo

    def check(address):
        if address[0] != "127.0.0.1" or int(address[1]) not in ports:
            raise Stopped(f"It would contact {address}.")

    def listening(self, *backlog):
        ports.add(self.getsockname()[1])
        return listen(self, *backlog)

    def connecting(self, address):
        check(address)
        return connect(self, address)

    def connecting_without_error(self, address, plain=real.connect_ex):
        check(address)
        return plain(self, address)

    def looking_up(host, port, *rest, **options):
        check((host, port or 0))
        return look_up(host, port, *rest, **options)

    def refuse(*arguments):
        raise Stopped(f"It would contact {arguments[-1]}.")

    with (
        mock.patch.multiple(
            real, create=True, listen=listening, connect=connecting,
            connect_ex=connecting_without_error, sendto=refuse,
        ),
        mock.patch.multiple(socket, getaddrinfo=looking_up, gethostbyname=refuse),
    ):  # fmt: skip
        yield
