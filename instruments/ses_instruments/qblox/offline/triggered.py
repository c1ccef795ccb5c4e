"""Simulated QRMs on an external AWG's triggers, with the timing that Qblox's manual gives.

q1simulator has no `wait_trigger` and no input. A program is run once with a plain wait, and its
windows are then placed after each trigger's arrival.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_instruments.feed import Feed, Shots
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.offline.sequencer import Window

NANOSECOND = 1e-9
GRID, CROSSING, INPUT_PATH = 28, 212, 109  # ns
SCOPE_SAMPLES = 16_384  # as on older firmware
COARSEST_WINDOW = 4  # ns; slips that round alike share one evolution of the chip


def waiting(clusters: Mapping[str, Any], sequencers: Sequence[Sequencer]) -> list[Any]:
    """Their drivers, with the programs run, if the trigger input reaches them all."""
    drivers = [clusters[s.module.cluster].slots[s.module].sequencers[s.index] for s in sequencers]
    for sequencer, driver in zip(sequencers, drivers, strict=True):
        cluster = clusters[sequencer.module.cluster]
        enabled = cluster.ext_trigger_input_trigger_en()
        address = enabled and cluster.ext_trigger_input_trigger_address()
        if driver.run_state != "RUNNING" or driver.q1core.trigger != address:
            return []
    for driver in drivers:
        driver.run()
    return drivers


def record(drivers: Sequence[Any], points: Sequence[ComplexArray]) -> None:
    """Fill the bins of each window with its points, (triggers, drivers)."""
    for column, driver in enumerate(drivers):
        (loop,) = driver.q1core.loops
        for window, iq in zip(loop.windows, points, strict=True):
            driver.rt_renderer.record(replace(loop, windows=[window]), iq[: loop.shots, column])
            if len(iq) < loop.shots:
                driver.run_state = "RUNNING"


def hear(drivers: Sequence[Any], feed: Feed) -> list[ComplexArray]:
    """The points of each window, (triggers, drivers)."""
    windows = list(zip(*(driver.q1core.loops[0].windows for driver in drivers), strict=True))
    points = [[np.zeros((0, len(drivers)), complex)] for _ in windows]
    for shots, arrivals in _arrivals(feed):
        for found, alike in zip(points, windows, strict=True):
            found.append(_integrated(shots, arrivals, alike))
    return [np.concatenate(found) for found in points]


def connect_scopes(drivers: Sequence[Any], feed: Feed) -> None:
    """Each module records the feedline of its first sequencer, from that one's window on."""
    for shots, arrivals in _arrivals(feed):
        per_ns = shots.outputs.sample_rate * NANOSECOND
        openings = arrivals + drivers[0].q1core.loops[0].windows[0].start - INPUT_PATH
        starts, counts = np.unique(np.round(openings * per_ns).astype(int), return_counts=True)
        samples = np.round(np.arange(SCOPE_SAMPLES) * per_ns).astype(int)
        whole = shots.within(starts[0], starts[-1] - starts[0] + samples[-1] + 1).trace()
        records = whole[:, (starts - starts[0])[:, None] + samples]
        means = dict(zip(shots.carriers, np.average(records, 1, counts), strict=True))
        for driver, (feedline, _) in zip(drivers, shots.outputs.acquisition.channels, strict=True):
            driver.scope = partial(tuple, (means[feedline], shots.count))


def _arrivals(feed: Feed) -> Iterator[tuple[Shots, FloatArray]]:
    """When each trigger reaches the sequencers, in ns from the start of its own shot."""
    clock = None
    for shots in feed.shots():
        if clock is None:  # nothing ties the start of the AWG to the grid
            clock = shots.rng.uniform(0, GRID)
        outputs = shots.outputs
        edge = outputs.acquisition.start / outputs.sample_rate / NANOSECOND
        period = outputs.period / NANOSECOND
        yield shots, edge + -(clock + edge + period * np.arange(shots.count)) % GRID + CROSSING
        clock += period * shots.count


def _integrated(shots: Shots, arrivals: FloatArray, windows: Sequence[Window]) -> ComplexArray:
    """The chip's answer and the reference, against oscillators that restart at each arrival."""
    per_ns = shots.outputs.sample_rate * NANOSECOND
    beats = np.array([window.frequency for window in windows]) * NANOSECOND
    opening = COARSEST_WINDOW * np.round(
        (arrivals + windows[0].start - INPUT_PATH) / COARSEST_WINDOW
    )
    lit = shots.chip.readout.first_light(shots.outputs) / per_ns
    iq, heard = np.zeros((shots.count, len(windows)), complex), np.zeros(shots.count, bool)
    for start in np.unique(opening):
        group = np.flatnonzero(opening == start)
        first, length = round(start * per_ns), round(windows[0].length * per_ns)
        points = replace(shots.within(first, length), count=len(group)).points()
        reference = shots.reference.volts(first + length)[first:]
        times = (first + 0.5 + np.arange(length)) / per_ns
        held = np.sinc(beats / per_ns) / length
        direct = reference @ np.exp(-2j * np.pi * np.outer(times, beats)) * held
        group = group[: len(points)]
        iq[group], heard[group] = points * np.exp(-2j * np.pi * beats * lit) + direct, True
    return np.asarray(iq * np.exp(2j * np.pi * np.outer(arrivals, beats)))[heard]
