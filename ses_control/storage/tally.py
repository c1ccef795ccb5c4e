"""The shots of one point as they come in, and the figures that are kept of them."""

from typing import Any

import numpy as np

from ses_control.readout import (
    AssignmentErrors,
    Histogram,
    estimate,
    mixture,
    post_selected_occupations,
    raw_occupations,
)
from ses_control.storage.record import Record


class Tally:
    """A histogram of the whole chip for each component of the initial state, then each setting."""

    def __init__(self) -> None:
        self.histograms: list[Histogram] = []
        self.shots = 0

    def add(self, component: int, histogram: Histogram) -> None:
        """Components arrive in order."""
        self.shots += histogram.shots
        if component < len(self.histograms):
            self.histograms[component] += histogram
        else:
            self.histograms.append(histogram)

    def figures(self, record: Record, errors: AssignmentErrors) -> dict[str, Any]:
        """Of the occupations, by the stored name. Every component needs to have had a shot."""
        weights, errors = record.weights, errors.among(record.used)
        histograms = [each.among(record.used) for each in self.histograms[: len(weights)]]
        found = mixture([estimate(histogram, errors) for histogram in histograms], weights)
        figures = {
            "occupation": found.occupations,
            "occupation_low": found.intervals[:, 0],
            "occupation_high": found.intervals[:, 1],
            "lost": found.lost,
        }
        for name, plain in (("raw", raw_occupations), ("post_selected", post_selected_occupations)):
            figures[name] = np.average([plain(each) for each in histograms], 0, weights)
        if record.eigenvalues is not None:
            value, stderr = found.expectation(record.eigenvalues)
            figures |= {"expectation": value, "expectation_stderr": stderr}
        return figures
