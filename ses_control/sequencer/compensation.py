"""From hertz to volts, undoing all that the Device knows.

Only differences between qubits matter, so a large shift that the couplers give all qubits alike is
left as it is. What cancels the lines' tails plays on under the readout, until it is below 10 µV.
"""

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.schedule import runs_of
from ses_control.values.playback import Burst

TOLERANCE = 100.0  # Hz, for curves with no closed inverse; a DAC step is tens of kilohertz


def steady_volts(hertz: FloatArray, plant: Plant) -> FloatArray:
    """Through the transfer curves, the couplers' shifts and the crosstalk; lines taken as ideal."""
    device, (starts, lengths) = plant.device, runs_of(hertz)
    levels = np.where(device.usable[:, None], hertz[:, starts], plant.rest[:, None])
    felt = plant.model.volts_for(levels, plant.leaves_shift, tolerance=TOLERANCE)
    volts = device.parking[:, None] + plant.model.swing(device.parking, felt)
    return np.repeat(volts, lengths, axis=1)


def compensate(hertz: FloatArray, plant: Plant, overrun: int) -> Burst:
    """The samples to play, with sample 0 where the waveform should begin on the chip."""
    parking = plant.device.parking[:, None]
    swing = steady_volts(hertz, plant) - parking
    lead, samples = plant.model.lines.predistort(swing, plant.sample_rate, overrun)
    return Burst(-lead, samples + parking)
