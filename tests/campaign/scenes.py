"""Where a trial takes place, and what happens there without faults."""

import gc
import signal
import traceback
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

from campaign.lab import PATIENT, Ending, Lab
from ses_control.backend import Connection

STUCK = 90  # s


class Stuck(BaseException):
    """No handler may take it for an instrument's error."""


class Scene(NamedTuple):
    backend: str
    tees: bool = False
    """DC sources hold the qubits' biases."""
    used: bool = False
    """An earlier run, with other biases, was killed while it played. Else all is freshly reset."""
    station: bool = False
    """Python with a live Station, in place of the `ses` command."""
    warm_up: bool = False
    """The job is to ramp to 0 V, and not to run an experiment."""

    def __str__(self):
        return ", ".join([self.backend, *(key for key in self._fields[1:] if getattr(self, key))])

    def job(self, lab):
        return lab.warm_up if self.warm_up else lab.run


class Rehearsal(NamedTuple):
    calls: list
    finished_at: list
    """How many calls had been made when each batch was in the host's hands."""
    changed_at: list
    """The calls that changed an output."""
    batches: list
    parking: tuple


@cache
def rehearse(scene):
    finished_at, play = [], Connection.play

    def noting(*arguments):
        iq = play(*arguments)
        finished_at.append(len(lab.wire.calls))
        return iq

    with staged(scene, PATIENT) as lab, patch.object(Connection, "play", noting):
        ending = ending_of(lab, scene.job(lab))
        assert ending.status == 0, f"{scene} fails without any fault: {ending.message}"
        wire, parking = lab.wire, lab.rack.history[-1].steady
        return Rehearsal(wire.calls, finished_at, wire.changed_at, lab.stored() or [], parking)


@contextmanager
def staged(scene, timeout):
    earlier = _killed_run(scene.backend, scene.tees) if scene.used else []
    gc.disable()  # a collection in an instrument's thread could outlast the time-out
    try:
        with Lab(scene.backend, scene.tees, timeout) as lab:
            for call in earlier:
                lab.rack.execute(call)
            if scene.station:
                lab.open_station()
                lab.wire.settle()
                lab.wire.calls, lab.wire.changed_at = [], []
            lab.rack.start_watching()
            lab.write_setup(timeout)
            yield lab
    finally:
        gc.enable()


def ending_of(lab, job):
    """Also waits until the instruments have worked off what the job sent."""

    def give_up(*_):
        raise Stuck(f"It was still going after {STUCK} s.")

    handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGALRM: give_up}
    handlers |= dict.fromkeys([signal.SIGTERM, signal.SIGHUP], signal.SIG_DFL)
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    signal.alarm(STUCK)
    try:
        try:
            return job()
        finally:
            lab.wire.faults = {}
    except (Exception, KeyboardInterrupt, Stuck):
        return Ending(1, traceback.format_exc())
    finally:
        signal.alarm(0)
        lab.wire.settle()
        for number, handler in before.items():
            signal.signal(number, handler)


@cache
def _killed_run(backend, tees):
    """The calls of a run with other biases, until its first batch plays."""
    with staged(Scene(backend, tees), PATIENT) as lab:
        lab.write_setup(earlier=True)
        played_at, echo = [], lab.rack.echo
        lab.rack.echo = lambda *given: played_at.append(len(lab.wire.calls)) or echo(*given)
        lab.run()
        return lab.wire.calls[: played_at[0]]
