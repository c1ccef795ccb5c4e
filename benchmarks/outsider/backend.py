"""The chip behind ideal 16-bit DACs, as a Backend."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.outsider.chip import Chip
from benchmarks.outsider.options import Options
from ses_control import InputError, Setup
from ses_control.backend import Backend, Part, Resource
from ses_control.values.playback import Playback

if TYPE_CHECKING:
    from qcodes.station import Station

FULL_SCALE = 1.0  # V, of either sign
DAC_STEP = 2 * FULL_SCALE / 2**16
MOST_QUBITS = 8
POINTS = Resource("outsider", "IQ points")


class OutsiderBackend(Backend):
    offline = True
    carries_rounding = True
    exclusive = False

    def __init__(self, setup: Setup, station: "Station | None" = None) -> None:
        super().__init__(setup, station)
        graph = setup.device.graph
        if graph.size > MOST_QUBITS:
            raise setup.error(
                ("device", "qubits"),
                f"This backend follows all 2ⁿ states. Use at most {MOST_QUBITS} qubits.",
            )
        self.options = setup.parse(Options)
        self.chip = Chip(graph, self.options)
        self._biases = np.zeros(len(graph.flux_lines))

    def capacity(self) -> Mapping[Resource, int]:
        return {POINTS: 2**22}

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        volts = [playback.idle, *(burst.volts for burst in playback.flux)]
        volts += [tone.envelope for line in playback.drive.values() for tone in line]
        if (peak := max(abs(values).max(initial=0) for values in volts)) > FULL_SCALE:
            raise InputError(f"A pulse needs {peak:.3g} V. The DACs end at {FULL_SCALE:g} V.")
        return {POINTS: shots * playback.qubits}

    def dac_steps(self) -> np.ndarray:
        return np.full(len(self._biases), DAC_STEP)

    def open(self) -> None:
        """There is nothing to connect to."""

    def identify(self) -> Mapping[str, str]:
        return {"outsider": f"simulated chip, seed {self.options.seed}"}

    def biases(self) -> np.ndarray:
        return self._biases.copy()

    def set_biases(self, volts: np.ndarray) -> None:
        self._biases = np.where(np.isnan(volts), self._biases, volts)

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[np.ndarray]:
        steps = self.dac_steps()
        return [self.chip.measure(part.playback.rounded(steps), part.shots, rng) for part in parts]

    def stop(self) -> None:
        """Nothing plays between calls."""

    def close(self) -> None:
        """Nothing was taken."""

    def true_unitary(self, playback: Playback) -> np.ndarray:
        """For scoring: the coherent n × n unitary from the last drive tone to the readout."""
        return self.chip.unitary(playback.rounded(self.dac_steps()))
