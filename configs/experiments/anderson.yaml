# Anderson localisation: an excitation starts in the middle of a chain of nine, whose qubits are
# detuned at random. Averaged over the disorder, it stays there, with tails that fall exponentially.
initial: 5
program:
  - hamiltonian:
      - [0, 4 MHz, 0, 0, 0, 0, 0, 0, 0]
      - [4 MHz, 0, 4 MHz, 0, 0, 0, 0, 0, 0]
      - [0, 4 MHz, 0, 4 MHz, 0, 0, 0, 0, 0]
      - [0, 0, 4 MHz, 0, 4 MHz, 0, 0, 0, 0]
      - [0, 0, 0, 4 MHz, 0, 4 MHz, 0, 0, 0]
      - [0, 0, 0, 0, 4 MHz, 0, 4 MHz, 0, 0]
      - [0, 0, 0, 0, 0, 4 MHz, 0, 4 MHz, 0]
      - [0, 0, 0, 0, 0, 0, 4 MHz, 0, 4 MHz]
      - [0, 0, 0, 0, 0, 0, 0, 4 MHz, 0]
    time: 150 ns
sweep:
  - {vary: disorder, width: 18 MHz, draws: 30, seed: 1}
  - {vary: time, start: 0 ns, stop: 150 ns, points: 11}
shots: 500
