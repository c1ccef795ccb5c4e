"""Starting sequencers, waiting for them, reading their bins and stopping them."""

import io
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from ses_control.backend.failures import raise_all
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_instruments.qblox import hardware
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.q1asm import ACQUISITION
from ses_instruments.qblox.sockets import sockets_of

POLL = 0.01  # s
HARMLESS_FLAGS = ("ACQ_BINNING_DONE", "ACQ_SCOPE_", "DISARMED")


def upload(clusters: Clusters, sequencer: Sequencer, sequence: dict[str, Any]) -> None:
    with clusters.sequencer(sequencer) as driver:
        # The driver prints the assembler's log on any failure, even on Ctrl-C.
        with redirect_stdout(io.StringIO()) as printed:
            try:
                driver.sequence(sequence)
            except Exception as error:
                error.args += tuple(printed.getvalue().split())
                raise
        if sequence["acquisitions"]:
            driver.delete_acquisition_data(all=True)  # or new shots are averaged into old ones


def start(clusters: Clusters, sequencers: Sequence[Sequencer]) -> None:
    clusters.check_settings()
    for sequencer in sequencers:
        module = sequencer.module
        with clusters.cluster(module.cluster, sequencer, module.slot) as cluster:
            cluster.clear_sequencer_flags(module.slot, sequencer.index)  # 1.3.0 needs the index
        with clusters.sequencer(sequencer) as driver:
            driver.arm_sequencer()
    clusters.raise_errors()
    for sequencer in sequencers:
        with clusters.sequencer(sequencer) as driver:
            driver.start_sequencer()


def wait(clusters: Clusters, sequencers: Sequence[Sequencer], timeout: float, hint: str) -> None:
    """Until all have finished. The driver's own wait counts in whole minutes."""
    # A simulated sequencer that has not finished by now never will.
    deadline = time.monotonic() + (0 if clusters.offline else timeout)
    while states := _unfinished(clusters, sequencers):
        if time.monotonic() >= deadline:
            # One that never started keeps the others waiting.
            late = min(states, key=lambda sequencer: states[sequencer] == "RUNNING")
            raise RunError(
                f"{late} timed out: it is still {states[late]} after {show(timeout, 's')}. {hint}"
            )
        sequencers = list(states)
        time.sleep(POLL)
    clusters.raise_errors()
    clusters.check_health()


def fetch(clusters: Clusters, sequencers: Sequence[Sequencer], shots: int) -> ComplexArray:
    """Each bin's sum over its window in volts, shape (shots, sequencers)."""
    sums = np.empty((shots, len(sequencers)), complex)
    for column, sequencer in zip(sums.T, sequencers, strict=True):
        bins = acquired(clusters, sequencer)["bins"]
        counts = np.asarray(bins["avg_cnt"])
        if len(counts) != shots or (counts != 1).any():
            raise RunError(
                f"{sequencer} recorded {np.count_nonzero(counts == 1):,} of {shots:,} shots "
                "exactly once. The batch was not kept."
            )
        column.real, column.imag = bins["integration"]["path0"], bins["integration"]["path1"]
    sums *= hardware.RF_FULL_SCALE
    return sums


def acquired(clusters: Clusters, sequencer: Sequencer) -> Any:
    module = sequencer.module
    with clusters.cluster(module.cluster, module, module.slot) as cluster:
        sockets_of(cluster).connect_for_bins(module.slot)
    with clusters.sequencer(sequencer) as driver:
        return driver.get_acquisitions(as_numpy=True)[ACQUISITION]["acquisition"]


def halt(module: Module, driver: Any) -> None:
    driver.stop_sequencer()


def insist(clusters: Clusters, steps: Iterable[Callable[[Module, Any], None]]) -> None:
    """Take each step on every module that can be reached, and only then raise what failed."""
    failures: dict[Module, RunError] = {}
    silent: set[str] = set()
    for step in steps:
        for module in clusters.modules:
            if module.cluster in silent:  # or each call would wait out its own time-out
                continue
            # The second try has a new connection, or an error queue that the first one emptied.
            if (failure := _try(clusters, step, module)) and (
                failure := _try(clusters, step, module)
            ):
                failures.setdefault(module, failure)
                if not clusters.answers(module.cluster):
                    silent.add(module.cluster)
    raise_all(failures.values())


def _try(
    clusters: Clusters, step: Callable[[Module, Any], None], module: Module
) -> RunError | None:
    try:
        with clusters.module(module) as driver:
            step(module, driver)
        clusters.raise_errors([module])
    except RunError as failure:
        return failure
    return None


def _unfinished(clusters: Clusters, sequencers: Sequence[Sequencer]) -> dict[Sequencer, str]:
    states = {}
    for sequencer in sequencers:
        with clusters.sequencer(sequencer) as driver:
            status = driver.get_sequencer_status()
        # The summary may say OKAY beside any of these.
        flags = [*status.err_flags, *status.warn_flags, *status.info_flags]
        if faults := [flag for flag in flags if not flag.name.startswith(HARMLESS_FLAGS)]:
            causes = " ".join(f"{flag.name}: {flag.value}" for flag in faults)
            raise RunError(f"{sequencer} reports {causes} The batch was not kept.")
        binned = any(flag.name == "ACQ_BINNING_DONE" for flag in flags)
        if status.state.name != "STOPPED":
            states[sequencer] = status.state.name
        elif sequencer.module.acquires and not binned:
            states[sequencer] = "filling its bins"
    return states
