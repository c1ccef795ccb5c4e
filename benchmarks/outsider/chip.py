"""The chip: follows its density matrix through a Playback."""

from collections.abc import Iterator

import numpy as np

from benchmarks.outsider.circuit import Circuit
from benchmarks.outsider.lines import FluxLines
from benchmarks.outsider.microwaves import DriveLines, Resonators
from benchmarks.outsider.noise import Noise
from benchmarks.outsider.options import Options
from benchmarks.outsider.register import Register
from benchmarks.outsider.timeline import cut, subdivided
from ses_control.values.graph import Graph
from ses_control.values.playback import Playback

# The most cycles of a detuning between coupled qubits, and of a coupling, in one split step.
DETUNING_CYCLES, COUPLING_CYCLES = 0.16, 0.007
WAIT_STEP = 600.0  # ns between decays in a wait, on average


class Chip:
    def __init__(self, graph: Graph, options: Options) -> None:
        rng = np.random.default_rng(options.seed)
        self.size = graph.size
        self.lines = FluxLines(len(graph.flux_lines), options, rng)
        self.circuit = Circuit(graph, self.lines.crosstalk, options, rng)
        self.drive = DriveLines(graph.size, options, rng)
        self.noise = Noise(graph.size, options, rng)
        self.resonators = Resonators(self.noise.t1, options, rng)
        self.register = Register(graph.size, self.circuit.pairs)

    def measure(self, playback: Playback, shots: int, rng: np.random.Generator) -> np.ndarray:
        """IQ points, shape (shots, n)."""
        chances = np.maximum(self.density(playback, rng).diagonal().real, 0)
        states = rng.choice(len(chances), shots, p=chances / chances.sum())
        return self.resonators.points(playback, self.register.bits[states], rng)

    def density(self, playback: Playback, rng: np.random.Generator) -> np.ndarray:
        """The state at the start of the readout, averaged over shots."""
        stop = playback.readout.start
        pulses = [*playback.flux, *(tone for line in playback.drive.values() for tone in line)]
        start = min([stop, *(pulse.start for pulse in pulses)])
        offsets = self.noise.offsets(playback, (stop - start) * 1e9 / playback.sample_rate, rng)
        densities = np.tile(self.at_rest(playback.idle), (len(offsets), 1, 1))
        owed = 0.0  # half of a step's decay comes before it, and half after
        for time, unitaries in self._steps(playback, start, stop, offsets):
            self.noise.relax(densities, owed + time / 2)
            densities = unitaries @ densities @ unitaries.conj().swapaxes(1, 2)
            owed = time / 2
        self.noise.relax(densities, owed)
        return densities.mean(axis=0)

    def unitary(self, playback: Playback) -> np.ndarray:
        """What one excitation undergoes from the last tone to the readout, without noise (n, n).

        Its phases are relative to the ground state, in the frame of the parking frequency.
        """
        start = max((tone.stop for line in playback.drive.values() for tone in line), default=0)
        total, quiet = np.eye(2**self.size, dtype=complex), np.zeros((1, self.size))
        for _, step in self._steps(playback, start, playback.readout.start, quiet):
            total = step[0] @ total
        single = 1 << np.arange(self.size)
        return total[np.ix_(single, single)]

    def at_rest(self, idle: np.ndarray) -> np.ndarray:
        """The thermal state. The long reset leaves no coherence between the idle chip's levels."""
        thermal = self.noise.thermal
        chances = np.where(self.register.bits, thermal, 1 - thermal).prod(axis=1)
        _, vectors = self.register.levels(*self.circuit.energies(self.lines.crosstalk @ idle))
        return (vectors * (chances @ vectors**2) @ vectors.T).astype(complex)

    def _steps(
        self, playback: Playback, start: int, stop: int, offsets: np.ndarray
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Durations, and unitaries (draws, states, states) for frequency offsets (draws, n)."""
        if start >= stop:
            return
        ns = 1e9 / playback.sample_rate
        blocks, edges = cut(playback, start, stop)
        detunings, couplings = self.circuit.energies(self.lines.felt(playback, edges * ns))

        parts = self._parts(np.diff(edges) * ns, detunings, couplings)
        parts[np.searchsorted(edges, [block.start for block in blocks if block.waiting])] = 1
        edges = subdivided(edges, parts)
        detunings, couplings = detunings.repeat(parts, axis=0), couplings.repeat(parts, axis=0)
        cells = (np.diff(edges) * ns, detunings, couplings)
        cells += (self.drive.elements(playback, edges * ns, detunings),)

        for block in blocks:
            first, last = np.searchsorted(edges, [block.start, block.stop])
            time = (block.stop - block.start) * ns
            if block.waiting:
                yield from self._wait(time, detunings[first] + offsets, couplings[first])
            else:
                # The offsets turn little in one block, so all draws can share its propagator.
                shared = self.register.propagator(*(values[first:last] for values in cells))
                half = np.exp(-1j * np.pi * time * offsets @ self.register.bits.T)
                yield time, half[:, :, None] * shared * half[:, None, :]

    def _parts(
        self, widths: np.ndarray, detunings: np.ndarray, couplings: np.ndarray
    ) -> np.ndarray:
        """How many split steps each cell needs."""
        rate = np.maximum(
            np.ptp(detunings, axis=1) / DETUNING_CYCLES,
            abs(couplings).max(axis=1, initial=0) / COUPLING_CYCLES,
        )
        return (rate * widths).astype(int) + 1

    def _wait(
        self, time: float, detunings: np.ndarray, couplings: np.ndarray
    ) -> Iterator[tuple[float, np.ndarray]]:
        energies, vectors = self.register.levels(detunings, couplings)
        inverse = vectors.swapaxes(1, 2).astype(complex)
        # Uneven steps, or the decay could fall in step with an exchange between qubits.
        shares = 0.5 + np.sqrt(2.0 + 37 * np.arange(np.ceil(time / WAIT_STEP))) % 1
        for step in time * shares / shares.sum():
            yield step, vectors * np.exp(-2j * np.pi * step * energies)[:, None, :] @ inverse
