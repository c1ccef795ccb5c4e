"""One trial: a run that faults strike, and then the next run."""

import gc
import random
import signal
import tempfile
import traceback
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from campaign import checks
from campaign.lab import PATIENT, RACKS, Ending, Lab
from campaign.wire import FAULTS
from ses_control.backend import Connection

SECOND_FAULTS = 1 / 3  # of the trials
SECOND_WITHIN = 150  # calls after the first, which is about as long as making safe takes
STUCK = 120  # s


class Scene(NamedTuple):
    rack: str
    used: bool = False
    """An earlier run, with other biases, was killed while it played. Else all is freshly reset."""
    station: bool = False
    """Python with a live Station, in place of the `ses` command."""


class Rehearsal(NamedTuple):
    """A scene without faults."""

    calls: list
    finished_at: list
    """How many calls had been made when each batch was in the host's hands."""
    batches: list
    parking: tuple


@dataclass
class Trial:
    scene: Scene
    faults: dict
    """By the number of the call that each strikes."""
    seed: int | None = None

    @classmethod
    def drawn(cls, seed):
        """Racks and kinds of fault take turns, and the rest is random."""
        rng, racks, kinds = random.Random(seed), list(RACKS), list(FAULTS.values())
        scene = Scene(racks[seed % len(racks)], rng.random() < 0.5, rng.random() < 0.5)
        first = rng.choice(kinds[seed // len(racks) % len(kinds)])
        faults = {(at := _any_call(rng, rehearse(scene).calls)): first}
        if rng.random() < SECOND_FAULTS:
            faults[at + round(SECOND_WITHIN ** rng.random())] = rng.choice(rng.choice(kinds))
        if scene.station:  # only the command handles SIGTERM
            faults = {at: fault.replace("SIGTERM", "SIGINT") for at, fault in faults.items()}
        return cls(scene, faults, seed)

    def run(self, timeout=0.5):
        """Sets `struck`, `ending` and `violations`, which are texts by the name of their check."""
        clean = rehearse(self.scene)
        with _staged(self.scene, timeout) as lab:
            wire, rack = lab.wire, lab.rack
            wire.faults = self.faults
            self.ending = _ending_of(lab, lab.run)
            self.struck, lost, wire.lost = wire.struck, wire.lost, {}
            stored = lab.stored()
            is_over = max(self.faults) >= clean.finished_at[-1]
            found = {
                "RF": checks.rf_is_off(rack.history, lost, self.ending),
                "parking": checks.is_parked(rack.history, clean.parking, lost, self.ending),
                "storage": checks.is_stored(stored, clean, min(self.faults), self.ending),
                "message": checks.is_clear(self.ending, self.struck, is_over),
            }
            lab.write_setup()
            unfinished = stored is not None and len(stored) < len(clean.batches)
            ending = _ending_of(lab, lab.resume if unfinished else lab.run)
            found |= {
                "next run": checks.worked(ending, lab.stored(), rack.history, clean),
                "limit": checks.within_limits(rack.peaks),
                "ramp": checks.is_ramped(rack.history),
            }
        self.violations = {check: text for check, text in found.items() if text}
        return self

    def __str__(self):
        faults = ", then ".join(f"{fault} at {call}" for fault, call in self.struck)
        lines = [f"  {check}: {text}" for check, text in self.violations.items()]
        return "\n".join([f"seed {self.seed}, {self.scene}: {faults}", *lines])


@cache
def rehearse(scene):
    finished_at, play = [], Connection.play

    def noting(*arguments):
        iq = play(*arguments)
        finished_at.append(len(lab.wire.calls))
        return iq

    with _staged(scene, PATIENT) as lab, patch.object(Connection, "play", noting):
        ending = _ending_of(lab, lab.run)
        assert ending.status == 0, f"{scene} fails without any fault: {ending.message}"
        return Rehearsal(lab.wire.calls, finished_at, lab.stored(), lab.rack.outputs().steady)


def _any_call(rng, calls):
    """Half of the time every command is as likely, so that the rare ones are struck too."""
    numbers = defaultdict(list)
    for number, call in enumerate(calls):
        numbers[call.instrument, call.header].append(number)
    evenly = rng.random() < 0.5
    return rng.choice(rng.choice(list(numbers.values())) if evenly else range(len(calls)))


@contextmanager
def _lab(rack, timeout):
    gc.disable()  # a collection in an instrument's thread could outlast the time-out
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            Lab(Path(folder), rack, timeout).running() as lab,
        ):
            yield lab
    finally:
        gc.enable()


@contextmanager
def _staged(scene, timeout):
    earlier = _killed_run(scene.rack) if scene.used else []
    with _lab(scene.rack, timeout) as lab:
        for call in earlier:
            lab.rack.carry_out(call)
        if scene.station:
            lab.open_station()
            lab.wire.settle()
            lab.wire.calls = []
        lab.rack.start_watching()
        lab.write_setup(timeout)
        yield lab


@cache
def _killed_run(rack):
    """The calls of a run with other biases, until its first batch plays."""
    with _lab(rack, PATIENT) as lab:
        lab.write_setup(parking="5.56 GHz", coupler_zero="-50 mV")
        played_at, echo = [], lab.rack.echo
        lab.rack.echo = lambda *given: played_at.append(len(lab.wire.calls)) or echo(*given)
        lab.run()
        return lab.wire.calls[: played_at[0]]


def _ending_of(lab, action):
    """A signal that comes after the run's last step is dropped, as its process would be gone."""

    def interrupt(*_):
        if running:
            raise KeyboardInterrupt

    def give_up(*_):
        raise SystemError(f"The run was still going after {STUCK} s.")

    handlers = {signal.SIGINT: interrupt, signal.SIGTERM: lambda *_: None, signal.SIGALRM: give_up}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    signal.alarm(STUCK)
    try:
        try:
            running = True
            return action()
        finally:
            running = False
    except KeyboardInterrupt:
        return Ending(130, "Interrupted.")
    except Exception:
        return Ending(1, traceback.format_exc())
    finally:
        signal.alarm(0)
        lab.wire.settle()
        for number, handler in before.items():
            signal.signal(number, handler)
