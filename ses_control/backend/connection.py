"""Using a backend safely: one process at a time, ramped biases, and a safe state on any exit."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ses_control.backend.batches import Batch
from ses_control.backend.ownership import check_live
from ses_control.backend.protocol import Backend
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError, RunError
from ses_control.sequencer.voltage_limits import check_biases
from ses_control.setup import Setup


class UnknownBiasError(RunError):
    """Some instruments do not report their biases. `volts` is NaN on their lines.

    A backend whose `biases` raises it takes NaN in `set_biases`, and leaves those lines alone.
    """

    volts: FloatArray


def gather_biases(lines: int, readers: Iterable[Callable[[], Mapping[int, float]]]) -> FloatArray:
    """For `Backend.biases`. Each reader asks one instrument, and gives volts by line."""
    volts, failures = np.full(lines, np.nan), []
    for read in readers:
        try:
            for line, level in read().items():
                volts[line] = level
        except RunError as failure:
            failures.append(failure)
    if failures:
        error = UnknownBiasError(" ".join(map(str, failures)))
        error.volts = volts
        raise error from failures[0]
    return volts


class Connection:
    """An open backend. Get one from `connect`."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.parking = backend.setup.device.parking
        """Where the flux lines are left. A calibration moves it as it learns."""
        self._outputs_used = False

    def play(self, batch: Batch, rng: np.random.Generator) -> list[ComplexArray]:
        """Each part's IQ points, shape (shots, qubits)."""
        self._outputs_used = True
        # From what the instruments report: a reset may have moved them since the last batch.
        self._ramp(self.backend.biases(), batch.parts[0].playback.idle)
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

    def snapshot(self) -> dict[str, Any]:
        """The Station's snapshot, from values that are already known."""
        station = self.backend.station
        return {} if station is None else dict(station.snapshot(update=False))

    def make_safe(self) -> None:
        """Stop playback, turn RF off and ramp the flux lines to their parking values."""
        if not self._outputs_used:
            return
        try:
            self.backend.stop()
        finally:
            self._park()

    def _park(self) -> None:
        """An instrument that is gone does not keep the others' lines from parking."""
        try:
            start = self.backend.biases()
        except UnknownBiasError as error:
            self._ramp(error.volts, np.where(np.isnan(error.volts), np.nan, self.parking))
            raise
        self._ramp(start, self.parking)

    def _ramp(self, start: FloatArray, target: FloatArray) -> None:
        safety = self.backend.setup.safety
        jumps = max(1, math.ceil(np.nanmax(np.abs(target - start), initial=0) / safety.ramp_step))
        for volts in np.linspace(start, target, jumps + 1)[1:]:
            self.backend.set_biases(volts)
            if not self.backend.offline:
                time.sleep(safety.ramp_dwell)


@contextmanager
def connect(backend: Backend) -> Iterator[Connection]:
    """Lock the setup and open its instruments. No output changes until a batch is played."""
    if backend.setup.calibrated_offline and not backend.offline:
        raise InputError(
            f"Calibration version {backend.setup.calibration} was measured on a simulated chip, "
            "and these instruments are real. Go back to one that was not: `ses rollback 0` "
            "restores the setup's own values."
        )
    connection = Connection(backend)
    check_biases(connection.parking, backend.setup.device)
    check_live(backend)
    with ExitStack() as stack:
        if backend.exclusive:
            stack.enter_context(lock_setup(backend.setup))
        stack.callback(backend.close)
        backend.open()
        check_live(backend)  # now with the instruments that it has created
        try:
            yield connection
        except BaseException as error:
            try:
                connection.make_safe()
            except Exception as failure:
                error.add_note(f"The safe state was NOT reached; check the outputs. {failure}")
            raise
        connection.make_safe()


@contextmanager
def lock_setup(setup: Setup) -> Iterator[None]:
    """Hold the setup for this process. The system frees the lock if the process is killed."""
    if setup.path is None:
        yield
        return
    path = setup.path.resolve()
    lock = FileLock(path.with_name(f"{path.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise RunError(f"{path.name} is in use by another run. Wait for it, or stop it.") from None
    try:
        yield
    finally:
        lock.release()
