"""The drive lines and the readout."""

import numpy as np
from scipy.special import ndtri

from benchmarks.outsider.circuit import PARKING
from benchmarks.outsider.options import Options
from ses_control.values.playback import Playback

# The data sheet.
PI_VOLTS = 0.1
PI_TIME = 20.0
READOUT_VOLTS = 0.02
READOUT_TIME = 1000.0


def _phases(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(shape))


class DriveLines:
    def __init__(self, n: int, options: Options, rng: np.random.Generator) -> None:
        # A sin² pulse has the area peak·time/2, and π is half a Rabi cycle.
        rabi_per_volt = 1 / (PI_VOLTS * rng.uniform(0.9, 1.1, n) * PI_TIME)
        mixing = rng.uniform(0.02, 0.1, (n, n)) * _phases(rng, n, n)
        np.fill_diagonal(mixing, 1)
        mixing = mixing * _phases(rng, n)  # drawn in any case, so that the rest stays the same
        mixing = mixing if options.on("drive_crosstalk") else np.eye(n)
        self.rabi = rabi_per_volt[:, None] * mixing  # (qubits, lines)

    def elements(self, playback: Playback, edges: np.ndarray, detunings: np.ndarray) -> np.ndarray:
        """⟨1|H/h|0⟩ of each qubit, shape (cells, n), in the frame that turns at PARKING.

        Of Re[envelope·exp(2πi·f·t)], the part that raises a qubit is the conjugate one. The sinc
        averages its beat with the qubit over a cell, so that a far tone cannot alias.
        """
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        samples = np.floor(middles * playback.sample_rate * 1e-9).astype(int)
        elements = np.zeros(detunings.shape, complex)
        for line, tones in playback.drive.items():
            for tone in tones:
                cells = slice(*np.searchsorted(samples, [tone.start, tone.stop]))
                offset = tone.frequency * 1e-9 - PARKING
                volts = tone.envelope[samples[cells] - tone.start]
                raising = np.conj(volts * np.exp(2j * np.pi * offset * middles[cells])) / 2
                beat = np.sinc((detunings[cells] - offset) * widths[cells, None])
                elements[cells] += raising[:, None] * beat * self.rabi[:, line]
        return elements


class Resonators:
    """Two Gaussian blobs for each qubit, whatever the frequency of its tone."""

    def __init__(self, t1: np.ndarray, options: Options, rng: np.random.Generator) -> None:
        n = len(t1)
        self.t1 = t1
        # In volts returned per volt of tone.
        self.ground = rng.uniform(0.1, 0.3, n) * _phases(rng, n)
        separation = rng.uniform(0.1, 0.2, n) * _phases(rng, n)
        # The blobs overlap by 1-5%, and decay under the tone adds 1-2.5% to the error of a 1.
        self.noise = READOUT_VOLTS * abs(separation) / (-2 * ndtri(rng.uniform(0.01, 0.05, n)))
        # Tones further apart in the multiplex leak less.
        apart = np.maximum(abs(np.subtract.outer(range(n), range(n))), 1)
        leaks = rng.uniform(0.02, 0.08, (n, n)) * _phases(rng, n, n) / apart
        leaks *= options.on("readout_crosstalk")
        np.fill_diagonal(leaks, 1)
        self.shifts = separation[:, None] * leaks  # (tones, qubits)

    def points(self, playback: Playback, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """IQ volts for the states `bits` at the start of the readout, both (shots, n)."""
        time = playback.readout.length * 1e9 / playback.sample_rate
        excited = bits * np.minimum(rng.standard_exponential(bits.shape) * (self.t1 / time), 1)
        signal = (self.ground + excited @ self.shifts.T) * playback.readout.amplitudes
        noise = rng.standard_normal((len(bits), 2 * len(self.t1))).view(complex)
        return signal + noise * (self.noise * np.sqrt(READOUT_TIME / time))
