"""Using a backend safely: one process at a time, ramped biases, and a safe state on any exit."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ses_control.backend.batches import Batch
from ses_control.backend.failures import raise_all
from ses_control.backend.holders import shares_of, shortfall
from ses_control.backend.locks import lock_instruments, lock_setup
from ses_control.backend.ownership import check_distinct, check_live
from ses_control.backend.protocol import Backend, Part, ReadoutTrace
from ses_control.backend.ramps import UnknownBiasError, gather_biases, ramp
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError, RunError, SesWarning
from ses_control.core.signals import endings_unwind, signals_held
from ses_control.sequencer.voltage_limits import check_biases

__all__ = ["Connection", "UnknownBiasError", "connect", "gather_biases", "lock_setup"]

TRIES = 3
UNSAFE = "The safe state was NOT reached; check the outputs."


class Connection:
    """An open backend. Get one from `connect`."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.parking = backend.setup.device.parking
        """Where the flux lines are left. A calibration moves it as it learns."""
        self._outputs_used = False

    def play(self, batch: Batch, rng: np.random.Generator) -> list[ComplexArray]:
        """Each part's IQ points, shape (shots, qubits)."""
        self.hold(batch.parts[0].playback.idle)
        results = self.backend.play(batch.parts, rng)
        wanted = [(part.shots, part.playback.qubits) for part in batch.parts]
        if [iq.shape for iq in results] != wanted or not all(
            np.isfinite(iq).all() for iq in results
        ):
            raise RunError(
                f"The {self.backend.setup.backend} backend did not return one finite IQ point per "
                f"qubit for each of {batch.shots:,} shots. The batch was not kept."
            )
        return results

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        """The digitizer's raw input during a part of a planned batch."""
        self.hold(part.playback.idle)
        return self.backend.trace(part, rng)

    def hold(self, volts: FloatArray) -> None:
        """Ramp the flux lines to these biases."""
        check_biases(volts, self.backend.setup.device)
        if not self._outputs_used:
            self._outputs_used = True
            self.backend.stop()  # the last user may have left RF on, or a sequence playing
        _ramp(self.backend, volts)

    def snapshot(self) -> dict[str, Any]:
        """The Station's snapshot, from values that are already known."""
        station = self.backend.station
        return {} if station is None else dict(station.snapshot(update=False))

    def make_safe(self) -> None:
        """Stop playback, turn RF off and ramp the flux lines to their parking values."""
        if self._outputs_used:
            _come_to_rest(self.backend, self.parking)


@contextmanager
def connect(backend: Backend) -> Iterator[Connection]:
    """Lock the setup and its instruments, and open them. No line moves until a batch is played."""
    with _opened(Connection(backend)) as connection:
        yield connection


def park_at(backend: Backend, volts: FloatArray) -> None:
    """Turn RF off and ramp to these biases wherever that can be done; then raise what failed."""
    backend.to_park = True
    connection = Connection(backend)
    connection.parking = volts
    with _opened(connection), signals_held():
        try:
            _come_to_rest(backend, volts)
        except RunError as failure:
            failure.add_note(f"{UNSAFE} {shortfall(backend, volts)}")
            raise


@contextmanager
def _opened(connection: Connection) -> Iterator[Connection]:
    backend, setup = connection.backend, connection.backend.setup
    if setup.calibrated_offline and not backend.offline:
        raise InputError(
            f"Calibration version {setup.calibration} was measured on a simulated chip, "
            "and these instruments are real. Go back to one that was not: `ses rollback 0` "
            "restores the setup's own values."
        )
    check_biases(connection.parking, setup.device)
    check_live(backend)
    unclosed = [connection]

    def leave(_kind: object, cause: BaseException | None, _traceback: object) -> None:
        with signals_held():
            if unclosed:
                _leave(unclosed.pop(), cause)

    with endings_unwind(), ExitStack() as stack:
        if backend.exclusive:
            stack.enter_context(lock_setup(setup))
        if backend.exclusive and not backend.offline:
            check_distinct(backend, addresses := backend.addresses_to_lock())
            stack.enter_context(lock_instruments(addresses, setup))
        # Twice, since a signal that comes just before it is held would skip the safe state.
        stack.push(leave)
        stack.push(leave)
        backend.open()
        check_live(backend)  # now with the instruments that it has created
        yield connection


def _leave(connection: Connection, cause: BaseException | None) -> None:
    """If an error is on its way out already, a failure here becomes a note on it."""
    try:
        connection.make_safe()
    except Exception as failure:
        if cause is None:
            failure.add_note(UNSAFE)
            raise
        if str(failure) != str(cause):
            cause.add_note(f"{UNSAFE} {failure}")
        elif not isinstance(cause, InputError):  # else the backend refused to move anything
            cause.add_note(UNSAFE)
    finally:
        connection.backend.close()


def _come_to_rest(backend: Backend, parking: FloatArray) -> None:
    mishaps: list[RunError] = []
    failures: list[RunError] = []
    try:
        failures += _insist(backend.stop, mishaps)
    finally:
        failures += _insist(lambda: _ramp(backend, parking), mishaps)
    raise_all(failures)
    for mishap in mishaps:
        warnings.warn(f"The safe state took another try. {mishap}", SesWarning, stacklevel=2)


def _ramp(backend: Backend, target: FloatArray) -> None:
    safety = backend.setup.safety
    # Each level is rounded to a DAC step, which may lengthen a jump by as much.
    step = np.maximum(safety.ramp_step - backend.dac_steps(), safety.ramp_step / 2)
    for _ in ramp(shares_of(backend, target), step):
        if not backend.offline:
            time.sleep(safety.ramp_dwell)


def _insist(action: Callable[[], None], mishaps: list[RunError]) -> list[RunError]:
    """A lost connection or a late reply is often over by the next try. Returns what stays."""
    for _ in range(TRIES):
        try:
            action()
            return []
        except RunError as mishap:
            mishaps.append(mishap)
    return mishaps[-1:]
