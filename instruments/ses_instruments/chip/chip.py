"""The chip: the ground state and the single-excitation subspace, driven by the instruments."""

from collections.abc import Iterator, Sequence

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.dynamics import Decoherence, evolve_density, evolve_state, propagate
from ses_control.values.playback import Tone
from ses_instruments.chip.cells import cell_edges
from ses_instruments.chip.flux import FluxPhysics, Jumps
from ses_instruments.chip.outputs import Outputs, Trace
from ses_instruments.chip.readout import Resonators
from ses_instruments.chip.truth import ChipTruth

MOST_ELEMENTS = 2**22  # of the Hamiltonians held at once
MOST_OVERLAP = 0.02  # chance that two excitations end on one qubit
DRIFT_WAVES = 16
UNPLUGGED = Trace(0.0)


class Chip:
    def __init__(self, truth: ChipTruth) -> None:
        self._size, self._graph = truth.size, truth.layout
        self._flux_ports = [truth.cables.get(line, "") for line in truth.layout.flux_lines]
        self._drive_ports = [truth.cables.get(line, "") for line in truth.layout.drive_lines]
        self._flux = FluxPhysics(truth)
        self._resonators = Resonators(truth)
        qubits = truth.all_qubits()
        self._rabi_rates = [qubit.rabi_rate for qubit in qubits]
        self._decoherence = Decoherence(
            np.array([qubit.t1 or np.inf for qubit in qubits]),
            np.array([qubit.t2 or np.inf for qubit in qubits]),
        )
        self._drift = truth.drift
        self._clock = truth.drift.age
        self._waves = np.random.default_rng(truth.drift.seed).normal(
            size=(2, truth.size, DRIFT_WAVES)
        )

    def measure(self, outputs: Outputs, shots: int, rng: np.random.Generator) -> ComplexArray:
        """IQ points of shape (shots, channels). The chip is evolved once for all the shots."""
        excited = np.zeros((shots, self._size + 1), bool)
        for levels in self.populations(outputs):
            drawn = np.searchsorted(np.cumsum(levels)[:-1], rng.random(shots), side="right")
            excited[np.arange(shots), drawn] = True
        self._clock += shots * outputs.period
        return self._resonators.iq(outputs, excited[:, 1:], rng)

    def populations(self, outputs: Outputs) -> FloatArray:
        """At the readout, of ground and each qubit: one row for each drive line that is used.

        Each drive's excitation evolves as if it were alone, which holds until two of them meet.
        """
        jumps, stop = self._jumps(outputs), self._resonators.first_light(outputs)
        rows = [
            self._excitation(qubit, tones, jumps, stop, outputs.sample_rate)
            for qubit, port in enumerate(self._drive_ports)
            if (tones := [tone for tone in outputs.tones.get(port, ()) if tone.envelope.any()])
        ]
        populations = np.array(rows).reshape(len(rows), self._size + 1)
        overlap = (populations.sum(axis=0) ** 2 - (populations**2).sum(axis=0))[1:] / 2
        if overlap.max() > MOST_OVERLAP:
            raise RunError(
                f"Two excitations meet on q{overlap.argmax() + 1}, which is beyond the mock chip. "
                "Drive qubits together only while they are uncoupled."
            )
        return populations

    def unitary(self, outputs: Outputs) -> ComplexArray:
        """The coherent evolution from the last drive to the readout, up to a phase.

        No lab can ask its chip this. It is for scoring the control code.
        """
        drives = [tone for port in self._drive_ports for tone in outputs.tones.get(port, ())]
        start = max((t.start + len(np.trim_zeros(t.envelope, "b")) for t in drives), default=0)
        jumps, stop = self._jumps(outputs), self._resonators.first_light(outputs)
        edges = cell_edges(self._flux, jumps.samples, [], start, stop, outputs.sample_rate)
        columns: ComplexArray = np.eye(self._size, dtype=complex)
        for cells, matrices in self._hamiltonians(jumps, outputs.sample_rate, edges, frame=0.0):
            columns = propagate(matrices[:, 1:, 1:], np.diff(edges)[cells], columns)
        return columns.T

    def _jumps(self, outputs: Outputs) -> Jumps:
        return Jumps.of([outputs.traces.get(port, UNPLUGGED) for port in self._flux_ports])

    def _excitation(
        self, qubit: int, tones: Sequence[Tone], jumps: Jumps, stop: int, sample_rate: float
    ) -> FloatArray:
        frame = tones[0].frequency
        driven = [tone.start + np.flatnonzero(tone.envelope) for tone in tones]
        start = min(stop, *(int(samples[0]) for samples in driven))
        bounds = [*driven, *(samples + 1 for samples in driven)]
        edges = cell_edges(self._flux, jumps.samples, bounds, start, stop, sample_rate)
        durations = np.diff(edges)
        drive = self._rabi_rates[qubit] * _envelope(
            tones, frame, edges[:-1] + durations / 2, sample_rate
        )

        coherent = not self._decoherence.damping.any()
        ground = np.eye(self._size + 1, dtype=complex)[0]
        state: ComplexArray = ground if coherent else np.diag(ground)
        for cells, matrices in self._hamiltonians(jumps, sample_rate, edges, frame):
            matrices[:, 0, qubit + 1] = matrices[:, qubit + 1, 0] = np.pi * np.abs(drive[cells])
            # The rotating-wave term of Re[envelope·exp(iωt)] that raises is the conjugate one.
            phases = -np.angle(drive[cells])
            if coherent:
                state = evolve_state(matrices, durations[cells], phases, state)
            else:
                state = evolve_density(matrices, durations[cells], phases, state, self._decoherence)
        return np.abs(state) ** 2 if coherent else np.abs(np.diag(state))

    def _hamiltonians(
        self, jumps: Jumps, sample_rate: float, edges: FloatArray, frame: float
    ) -> Iterator[tuple[slice, FloatArray]]:
        """Runs of cells, with their undriven Hamiltonians in a frame that turns at `frame` Hz."""
        run = MOST_ELEMENTS // (self._size + 1) ** 2
        for first in range(0, len(edges) - 1, run):
            hertz = self._flux.hertz(jumps, sample_rate, edges[first : first + run + 1])
            hertz[: self._size] += self._wandered()[:, None] - frame
            matrices = np.zeros((hertz.shape[1], self._size + 1, self._size + 1))
            matrices[:, 1:, 1:] = self._graph.to_matrices(2 * np.pi * hertz.T)
            yield slice(first, first + run), matrices

    def _wandered(self) -> FloatArray:
        """How far each qubit's frequency has drifted: a sum of slow waves, so it is repeatable."""
        rates, phases = self._waves[0] / self._drift.time, 2 * np.pi * self._waves[1]
        moved = np.sin(rates * self._clock + phases) - np.sin(phases)
        return np.asarray(self._drift.rms * moved.sum(axis=1) / np.sqrt(DRIFT_WAVES))


def _envelope(
    tones: Sequence[Tone], frame: float, times: FloatArray, sample_rate: float
) -> ComplexArray:
    """The sum of the tones at these times, as an envelope at the frequency `frame`."""
    total = np.zeros(len(times), complex)
    samples = (times * sample_rate).astype(int)
    for tone in tones:
        on = (samples >= tone.start) & (samples < tone.stop)
        beat = np.exp(2j * np.pi * (tone.frequency - frame) * times[on])
        total[on] += tone.envelope[samples[on] - tone.start] * beat
    return total
