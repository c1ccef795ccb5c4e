"""Resonators that hang on a feedline, each pushed by its qubit."""

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_instruments.chip.outputs import Outputs
from ses_instruments.chip.readout import Blobs, Readout, amplitudes, lit_span
from ses_instruments.chip.truth import CircuitTruth

GAIN = 0.5  # volts at the digitizer per volt of a tone, away from every resonator
STILL_QUBIT = 5.5e9  # where the resonators take their qubits to be, if they do not follow them


class Hangers(Readout):
    """S₂₁ = 1 − Σ depth·exp(i·tilt)/(1 + 2i(f − f_r)/linewidth), once they have rung up.

    A qubit Δ below its resonator lifts it by g²/Δ, and by g²(Δ − E_C)/(Δ(Δ + E_C)) when excited.
    Both fade as 1/√(1 + x²) under a tone of x times `saturation`, which adds x²/readout_lifetime
    to the qubit's rate of decay.
    """

    def __init__(self, truth: CircuitTruth) -> None:
        super().__init__(truth)
        self._flight, self._follow = truth.time_of_flight, truth.effects.resonator_flux
        qubits = truth.all_qubits()
        self._dips = np.array([[q.depth * np.exp(1j * q.tilt)] for q in qubits])
        self._couplings, self._charging, self._widths, self._saturation, self._t1 = np.array(
            [
                (
                    q.resonator_coupling,
                    -q.anharmonicity,
                    q.linewidth,
                    q.saturation or np.inf,
                    q.t1 or np.inf,
                )
                for q in qubits
            ]
        ).T

    def blobs(self, outputs: Outputs, qubits: FloatArray) -> Blobs:
        window, rate = outputs.acquisition, outputs.sample_rate
        ports, frequencies = (np.array(each) for each in zip(*window.channels, strict=True))
        volts, lit = np.zeros(len(ports)), np.zeros((2, len(ports)))
        for port in set(ports):
            start, stop = lit_span(outputs, port)
            volts += amplitudes(outputs, port, start, stop)
            lit[:, ports == port] = [[start], [stop]]
        offsets = self._offsets(outputs)
        shared = np.isfinite(offsets)
        drive = volts[np.abs(offsets).argmin(axis=1)] * shared.any(axis=1) / self._saturation
        lifts = self.lifts(qubits) / np.sqrt(1 + drive**2)
        decays = np.pi * (
            self._widths[:, None] + 2j * (np.where(shared, offsets, 0) - lifts[..., None])
        )

        # The tone is a step up and a step down; `ages` are theirs at the two ends of the window.
        ends = np.array([window.start, window.start + window.length])[:, None, None]
        ages = ((ends - lit) / rate - self._flight).clip(0)
        direct = _over_window(ages)
        stored = direct + _over_window(np.exp(-ages[:, :, None, None] * decays)) / decays
        dips = shared * self._dips * np.pi * self._widths[:, None] / decays * stored
        scale = (
            GAIN * volts * np.exp(-2j * np.pi * frequencies * self._flight) * rate / window.length
        )
        losses = 1 / self._t1 + drive**2 / self._lifetimes
        lifetimes = np.divide(1, losses, out=np.full(len(losses), np.inf), where=losses > 0)
        ground, shifts = scale * (direct - dips[0].sum(axis=0)), scale * (dips[0] - dips[1])
        return self._blobs(outputs, ground, shifts, lifetimes)

    def lifts(self, qubits: FloatArray) -> FloatArray:
        """Of each resonator under a weak tone, in the ground state and when excited."""
        below = self.frequencies - (qubits if self._follow else STILL_QUBIT)
        first = _repulsion(self._couplings**2, below)
        return np.array([first, _repulsion(2 * self._couplings**2, below + self._charging) - first])


def _repulsion(square: FloatArray, distance: FloatArray) -> FloatArray:
    """g²/Δ, but bounded where the levels cross."""
    return np.asarray(np.copysign(np.sqrt(square + distance**2 / 4), distance) - distance / 2)


def _over_window(values: FloatArray | ComplexArray) -> ComplexArray:
    """An integral from its antiderivative, given as values[end of the window, step]."""
    return np.asarray(values[1, 0] - values[0, 0] - values[1, 1] + values[0, 1])
