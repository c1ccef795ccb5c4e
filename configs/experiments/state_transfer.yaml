# Perfect state transfer along a chain of nine. With the couplings J·sqrt(k(9 − k)) the levels are
# evenly spaced, and the excitation reaches the far end after 1/(4J): 62.5 ns for J = 4 MHz.
initial: 1
program:
  - hamiltonian:
      - [0, 11.314 MHz, 0, 0, 0, 0, 0, 0, 0]
      - [11.314 MHz, 0, 14.967 MHz, 0, 0, 0, 0, 0, 0]
      - [0, 14.967 MHz, 0, 16.971 MHz, 0, 0, 0, 0, 0]
      - [0, 0, 16.971 MHz, 0, 17.889 MHz, 0, 0, 0, 0]
      - [0, 0, 0, 17.889 MHz, 0, 17.889 MHz, 0, 0, 0]
      - [0, 0, 0, 0, 17.889 MHz, 0, 16.971 MHz, 0, 0]
      - [0, 0, 0, 0, 0, 16.971 MHz, 0, 14.967 MHz, 0]
      - [0, 0, 0, 0, 0, 0, 14.967 MHz, 0, 11.314 MHz]
      - [0, 0, 0, 0, 0, 0, 0, 11.314 MHz, 0]
    time: 62.5 ns
sweep:
  - {vary: time, start: 0 ns, stop: 125 ns, points: 51}
shots: 1000
