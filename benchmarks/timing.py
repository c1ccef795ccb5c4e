"""Timing that treats both sides of a comparison alike."""

import time
from collections.abc import Callable

import numpy as np

ROUNDS = 5


def best_of_each(*tasks: Callable[[], object]) -> list[float]:
    """In turns, so that a busy moment on the machine falls on all of them alike."""
    times = np.empty((ROUNDS, len(tasks)))
    for round_, column in np.ndindex(times.shape):
        start = time.perf_counter()
        tasks[column]()
        times[round_, column] = time.perf_counter() - start
    return times.min(axis=0).tolist()
