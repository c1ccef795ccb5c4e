"""How slow the edges have to be on a chip whose couplers can take up the excitation."""

from functools import lru_cache

import numpy as np

from ses_control.sequencer.course import Course
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.prediction import Prediction

EDGES = (3e-9, 5e-9, 9e-9, 13e-9, 17e-9)
EMPTY_ENOUGH = 2.5e-4
PLATEAU = 20e-9


@lru_cache(maxsize=4)
def edge_samples(plant: Plant) -> int:
    """The shortest edge that leaves the couplers empty after a pulse of them all to their ends."""
    if not plant.device.has_modes:
        return 1
    rate, leakages = plant.sample_rate, {}
    lower, upper = plant.bounds
    strongest = np.where(-lower > upper, lower, upper) * plant.is_coupler
    pulse = np.repeat(0.9 * strongest[:, None], round(PLATEAU * rate), axis=1)
    for samples in (int(edge * rate + 0.5) | 1 for edge in EDGES):
        leakages[samples] = Prediction.along(
            Course.around(pulse, plant, samples), fine=True
        ).leakage
        if leakages[samples] < EMPTY_ENOUGH:
            break
    return min(leakages, key=leakages.__getitem__)
