qubits: 9
use: [1, 5, 9]               # the diagonal of a 3 × 3 grid
initial: [0.6, 0.48j, 0.64]  # the amplitudes to prepare there
