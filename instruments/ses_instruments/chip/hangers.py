"""Resonators that hang on a feedline, each pushed by its qubit."""

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_instruments.chip.outputs import Outputs
from ses_instruments.chip.readout import Blobs, Readout, tones_heard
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
        volts, lit = tones_heard(outputs)
        drive, decays, depths = self._driven(outputs, qubits, volts)

        # The tone is a step up and a step down; `ages` are theirs at the two ends of the window.
        ends = np.array([window.start, window.start + window.length])[:, None, None]
        ages = ((ends - lit) / rate - self._flight).clip(0)
        direct = _over_window(ages)
        dips = depths * (direct + _over_window(np.exp(-ages[:, :, None, None] * decays)) / decays)
        scale = self._passed(outputs, volts) * rate / window.length
        losses = 1 / self._t1 + drive**2 / self._lifetimes
        lifetimes = np.divide(1, losses, out=np.full(len(losses), np.inf), where=losses > 0)
        ground, shifts = scale * (direct - dips[0].sum(axis=0)), scale * (dips[0] - dips[1])
        return self._blobs(outputs, ground, shifts, lifetimes)

    def returning(self, outputs: Outputs, qubits: FloatArray, excited: FloatArray) -> ComplexArray:
        window = outputs.acquisition
        volts, lit = tones_heard(outputs)
        _, decays, depths = self._driven(outputs, qubits, volts)
        shares = np.concatenate([1 - excited, excited])
        middles = window.start + np.arange(window.length) + 0.5
        envelopes = np.zeros((len(volts), window.length), complex)
        for channel, envelope in enumerate(envelopes):
            for sign, edge in zip((1, -1), lit[:, channel], strict=True):
                ages = ((middles - edge) / outputs.sample_rate - self._flight).clip(0)
                rung_up = 1 - np.exp(-np.outer(decays[..., channel], ages))
                envelope += sign * ((ages > 0) - depths[..., channel].ravel() @ (shares * rung_up))
        return np.asarray(self._passed(outputs, volts)[:, None] * envelopes)

    def _driven(
        self, outputs: Outputs, qubits: FloatArray, volts: FloatArray
    ) -> tuple[FloatArray, ComplexArray, ComplexArray]:
        """Each resonator's x; its complex decay rate and steady dip, (2, resonators, channels)."""
        offsets = self._offsets(outputs)
        shared = np.isfinite(offsets)
        drive = volts[np.abs(offsets).argmin(axis=1)] * shared.any(axis=1) / self._saturation
        lifts = self.lifts(qubits) / np.sqrt(1 + drive**2)
        decays = np.pi * (
            self._widths[:, None] + 2j * (np.where(shared, offsets, 0) - lifts[..., None])
        )
        return drive, decays, shared * self._dips * np.pi * self._widths[:, None] / decays

    def _passed(self, outputs: Outputs, volts: FloatArray) -> ComplexArray:
        """What would come back of each tone without the resonators."""
        frequencies = np.array([frequency for _, frequency in outputs.acquisition.channels])
        return np.asarray(GAIN * volts * np.exp(-2j * np.pi * frequencies * self._flight))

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
