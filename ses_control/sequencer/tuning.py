"""One round of correcting a played program by what the chip was measured to do."""

import numpy as np
from scipy.linalg import expm, polar

from ses_control.core.arrays import ComplexArray
from ses_control.sequencer.correction import generator
from ses_control.sequencer.played import Played
from ses_control.sequencer.prediction import Prediction
from ses_control.sequencer.refinement import refine
from ses_control.sequencer.voltage_limits import within_limits
from ses_control.setup import HEADROOM, Setup

SHARES = (1.0, 0.5, 0.25)  # of the correction, until one holds every limit


def corrected(played: Played, setup: Setup, measured: ComplexArray, wanted: ComplexArray) -> Played:
    """The flux pulses that should give `wanted`, where `played` gave `measured`.

    Both are over all the chip's qubits, without the phases `before` and `after`, and up to a global
    phase. The model is asked for what it predicts now, times the inverse of the chip's error. If no
    correction holds the limits, `played` itself comes back.
    """
    course = played.course
    assert course is not None
    alive = np.ix_(course.plant.alive, course.plant.alive)
    error = generator(wanted[alive].conj().T @ polar(measured[alive])[0])
    predicted = course.unframed(Prediction.along(course).path[-1])
    ceiling = 1.0 if course.plant.is_exact else 1 - HEADROOM / 3
    for share in SHARES:
        refined = refine(course, [predicted @ expm(1j * share * error)], ceiling, everywhere=True)
        trial = Played.of(played.schedule, refined.framed, setup)
        if within_limits(trial.flux, setup.device) and not refined.prediction.overshoots:
            return trial
        ceiling -= HEADROOM / 3
    return played
