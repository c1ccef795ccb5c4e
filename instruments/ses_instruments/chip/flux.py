"""From the volts on the flux cables to frequencies and couplings, in continuous time.

This shares no code with the Device's model of the same physics, so each checks the other.
"""

from ses_control.core.arrays import FloatArray
from ses_instruments.chip.circuits import circuit_of
from ses_instruments.chip.outputs import Jumps
from ses_instruments.chip.physics import Circuit, Wires
from ses_instruments.chip.truth import Truth
from ses_instruments.chip.wires import Cables

__all__ = ["FluxPhysics", "Jumps"]


class FluxPhysics:
    def __init__(
        self, truth: Truth, wires: Wires | None = None, circuit: Circuit | None = None
    ) -> None:
        self.wires = wires or Cables(
            [line.response() for line in truth.all_lines()], truth.crosstalk, truth.pulse_crosstalk
        )
        self.circuit = circuit or circuit_of(truth)

    def hertz(self, jumps: Jumps, sample_rate: float, edges: FloatArray) -> FloatArray:
        """The circuit's elements in the cells between `edges` (seconds)."""
        return self.circuit.hertz(self.wires.felt(jumps, sample_rate, edges))
