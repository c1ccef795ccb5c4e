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

# Labels by the name of the stored parameter.
PER_QUBIT = {
    "occupation": "Occupation",
    "occupation_low": "Occupation, lower end of the 95% interval",
    "occupation_high": "Occupation, upper end of the 95% interval",
    "raw": "Occupation, raw",
    "post_selected": "Occupation, post-selected",
}
IDEAL = {"ideal": "Ideal occupation"}
_OF_OBSERVABLE = {"expectation": "Expectation", "expectation_stderr": "Its standard error"}


def per_point(record: Record) -> dict[str, str]:
    lost = {"lost": "Share of shots that lost the excitation"}
    return lost if record.eigenvalues is None else lost | _OF_OBSERVABLE


class Tally:
    """A histogram for each component of the initial state."""

    def __init__(self) -> None:
        self.histograms: list[Histogram] = []

    @property
    def shots(self) -> int:
        return sum(histogram.shots for histogram in self.histograms)

    def add(self, component: int, histogram: Histogram) -> None:
        """Components arrive in order."""
        if component < len(self.histograms):
            self.histograms[component] += histogram
        else:
            self.histograms.append(histogram)

    def figures(self, record: Record, errors: AssignmentErrors) -> dict[str, Any]:
        """By the name of the stored parameter. Every component needs to have had a shot."""
        weights = record.weights
        found = mixture([estimate(histogram, errors) for histogram in self.histograms], weights)
        figures = {
            "occupation": found.occupations,
            "occupation_low": found.intervals[:, 0],
            "occupation_high": found.intervals[:, 1],
            "lost": found.lost,
        }
        for name, plain in (("raw", raw_occupations), ("post_selected", post_selected_occupations)):
            figures[name] = np.average([plain(each) for each in self.histograms], 0, weights)
        if record.eigenvalues is not None:
            figures |= zip(_OF_OBSERVABLE, found.expectation(record.eigenvalues), strict=True)
        return figures
