"""The chip: the ground state and one excitation for each driven qubit, behind its cables."""

from collections.abc import Mapping

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Bath
from ses_instruments.chip.flux import FluxPhysics
from ses_instruments.chip.hangers import Hangers
from ses_instruments.chip.idle import Idle
from ses_instruments.chip.moving import FluxPulse
from ses_instruments.chip.outcomes import Ending
from ses_instruments.chip.outputs import Jumps, Outputs, Trace
from ses_instruments.chip.physics import Circuit, Wires
from ses_instruments.chip.readout import GivenBlobs
from ses_instruments.chip.shot import Shot
from ses_instruments.chip.truth import ChipTruth, Truth

MOST_OVERLAP = 0.02  # chance that two excitations end on one qubit
DRIFT_WAVES = 16
UNPLUGGED = Trace(0.0)


class Chip:
    """`wires` and `circuit` replace those that `truth` describes."""

    def __init__(
        self, truth: Truth, wires: Wires | None = None, circuit: Circuit | None = None
    ) -> None:
        self.truth = truth = truth.in_effect()
        self._flux = FluxPhysics(truth, wires, circuit)
        self.wires, self.circuit = self._flux.wires, self._flux.circuit
        self.readout = GivenBlobs(truth) if isinstance(truth, ChipTruth) else Hangers(truth)
        self._flux_ports = [truth.cables.get(line, "") for line in truth.layout.flux_lines]
        self._drive_ports = [truth.cables.get(line, "") for line in truth.layout.drive_lines]
        self._gains = truth.drive_gains()
        t1, t2, thermal, noise = np.array(
            [
                (q.t1 or np.inf, q.t2 or np.inf, q.thermal, q.frequency_noise)
                for q in truth.all_qubits()
            ]
        ).T
        self._bath = Bath(1 / t1, np.maximum(1 / t2, 0.5 / t1), thermal, noise)
        self._clock = truth.drift.age
        self._waves = np.random.default_rng(truth.drift.seed).normal(
            size=(2, truth.size, DRIFT_WAVES)
        )
        self._last_idle: tuple[bytes, Idle] | None = None
        self._last_pulse: tuple[object, FluxPulse] | None = None

    def measure(self, outputs: Outputs, shots: int, rng: np.random.Generator) -> ComplexArray:
        """IQ points of shape (shots, channels). The chip is evolved once for all the shots."""
        shot = self._shot(outputs)
        excited = self._checked(shot.ending(self._bath)).draw(shots, rng)
        self._clock += shots * outputs.period
        return self.readout.iq(outputs, shot.idle.frequencies, excited, rng)

    def trace(
        self, outputs: Outputs, carriers: Mapping[str, float], shots: int, rng: np.random.Generator
    ) -> ComplexArray:
        """I + iQ about each feedline's carrier, (feedlines, window), as the mean over the shots."""
        shot = self._shot(outputs)
        excited = self._checked(shot.ending(self._bath)).draw(shots, rng)
        self._clock += shots * outputs.period
        return self.readout.trace(outputs, carriers, shot.idle.frequencies, excited, rng)

    def populations(self, outputs: Outputs) -> FloatArray:
        """At the readout, of ground and each qubit: one row for each drive line that is used.

        Each drive's excitation evolves as if it were alone, which holds until two of them meet.
        """
        ending = self._shot(outputs).ending(self._bath, closing_apart=False)
        return self._checked(ending).populations

    def excited(self, outputs: Outputs) -> FloatArray:
        """The chance that the readout finds each qubit excited, with closing pulses and heat."""
        return self._checked(self._shot(outputs).ending(self._bath)).excited()

    def unitary(self, outputs: Outputs) -> ComplexArray:
        """The coherent evolution of the dressed qubits over `interval`, in the laboratory's frame.

        No lab can ask its chip this. It is for scoring the control code. What is left in couplers
        is missing from its norm.
        """
        return self._shot(outputs).unitary()

    def interval(self, outputs: Outputs) -> tuple[int, int]:
        """The samples from the last preparing pulse to the closing pulses, or to the readout."""
        return self._shot(outputs).interval()

    def frequencies(self, biases: FloatArray) -> FloatArray:
        """Of the dressed qubits, with these steady volts on the flux lines."""
        return self._idle(biases).frequencies

    def _shot(self, outputs: Outputs) -> Shot:
        tones = [outputs.tones.get(port, ()) for port in self._drive_ports]
        drives = Drives(tones, self._gains, outputs.sample_rate, self.readout.first_light(outputs))
        jumps = Jumps.of([outputs.traces.get(port, UNPLUGGED) for port in self._flux_ports])
        idle = self._idle(jumps.rest)
        played = (each.tobytes() for each in (jumps.bounds, jumps.samples, jumps.volts))
        key = idle, outputs.sample_rate, *played
        if self._last_pulse is None or self._last_pulse[0] != key:
            self._last_pulse = key, FluxPulse(self._flux, idle, jumps, outputs.sample_rate)
        return Shot(self._last_pulse[1], drives)

    def _idle(self, biases: FloatArray) -> Idle:
        drift = self._wandered()
        key = biases.tobytes() + drift.tobytes()
        if self._last_idle is None or self._last_idle[0] != key:
            still = Jumps.of([Trace(volts) for volts in biases])
            hertz = self._flux.hertz(still, 1e9, np.array([0, 1e-9]))[:, 0]
            self._last_idle = key, Idle(self.circuit, hertz, drift)
        return self._last_idle[1]

    def _checked(self, ending: Ending) -> Ending:
        """A chip from a circuit must bear a cold start, where qubits meet by accident."""
        if len(ending.densities) > 1 and isinstance(self.truth, ChipTruth):
            levels = ending.populations[:, 1:]
            overlap = (levels.sum(axis=0) ** 2 - (levels**2).sum(axis=0)) / 2
            if overlap.max() > MOST_OVERLAP:
                raise RunError(
                    f"Two excitations meet on q{overlap.argmax() + 1}, which is beyond the mock "
                    "chip. Drive qubits together only while they are uncoupled."
                )
        return ending

    def _wandered(self) -> FloatArray:
        """How far each qubit's frequency has drifted: a sum of slow waves, so it is repeatable."""
        drift = self.truth.drift
        if not drift.rms:
            return np.zeros(self.truth.size)
        rates, phases = self._waves[0] / drift.time, 2 * np.pi * self._waves[1]
        moved = np.sin(rates * self._clock + phases) - np.sin(phases)
        return np.asarray(drift.rms * moved.sum(axis=1) / np.sqrt(DRIFT_WAVES))
