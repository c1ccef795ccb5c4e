# The discrete Fourier transform on four qubits, read from a file beside this one.
# It takes a uniform state with a phase that advances by a quarter turn to qubit 4.
initial: [0.5, 0.5i, -0.5, -0.5i]
program:
  - unitary: fourier4.csv
shots: 10000
