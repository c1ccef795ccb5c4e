"""From hertz to volts, undoing all that the Device knows, and back as the chip should feel them."""

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device import Device
from ses_control.device.lines import cells_per_sample
from ses_control.values.playback import Burst


def steady_volts(hertz: FloatArray, device: Device) -> FloatArray:
    """Through the transfer curves, the couplers' pull and the crosstalk; lines taken as ideal."""
    hertz = np.where(device.usable[:, None], hertz, device.resting_hertz[:, None])
    return device.model.unmix(device.model.volts_for(hertz))


def compensate(hertz: FloatArray, device: Device, sample_rate: float, overrun: int) -> Burst:
    """The samples to play, with sample 0 where the waveform should begin on the chip."""
    parking = device.parking[:, None]
    swing = steady_volts(hertz, device) - parking
    lead, samples = device.model.lines.predistort(swing, sample_rate, overrun)
    return Burst(-lead, samples + parking)


def felt_hertz(
    burst: Burst, device: Device, sample_rate: float, start: int, stop: int
) -> tuple[FloatArray, float]:
    """What the device model makes of a burst between two samples, and the length of its cells."""
    first = min(start, burst.start)
    volts = np.repeat(device.parking[:, None], max(stop, burst.stop) - first, axis=1)
    volts[:, burst.start - first : burst.stop - first] = burst.volts
    cells = cells_per_sample(sample_rate)
    hertz = device.model.played(device.parking, volts, sample_rate)
    window = hertz[:, (start - first) * cells : (stop - first) * cells]
    return np.where(device.usable[:, None], window, 0), 1 / (sample_rate * cells)
