"""A simulated chip that knows nothing but the volts on its cables.

It is evolved once for each point, and every shot is drawn from the result.

- Each line's response is integrated exactly over cells of 0.125 ns, which grow as the lines settle.
- Each driven qubit's excitation evolves alone, with the ground state, by the Lindblad equation. One
  that would end on an occupied qubit goes to another that it can reach. On the ideal and realistic
  chips, a run fails if two that were driven meet with a chance above 2%.
- Drives and readout see the eigenstates at the idle biases. Levels within 10 MHz are not mixed.
- Slow noise is a quadrature over the detunings: a grid for the driven qubit once it gathers
  0.3 rad, and otherwise ±1 standard deviation.
- A driven qubit starts thermal, and feels every drive line. Each other qubit idles alone, and what
  it gathers is carried by the shot's unitary.
- The closing pulses of a phase measurement turn each qubit alone, with no exchange, and the qubits
  are then drawn one after another from their joint state. Only they can add an excitation to one
  that has moved.
- The first sample of a readout tone projects the whole chip. What is left in a coupler reads as the
  ground state, and the resonators see the qubits at their idle biases.
- The only counter-rotating terms are the transmon coupler's, to second order.
"""

from ses_instruments.chip.chip import Chip
from ses_instruments.chip.outputs import Acquisition, Outputs, Trace
from ses_instruments.chip.truth import ChipTruth, read_truth

__all__ = ["Acquisition", "Chip", "ChipTruth", "Outputs", "Trace", "read_truth"]
