# A ring of three sites threaded by a flux, which the chip's real couplings cannot make directly.
# The excitation circulates one way: at time 2 pi / sqrt(27) it has moved from site 1 to site 2.
initial: 1
program:
  - hamiltonian:
      - [0, -1j, 1j]
      - [1j, 0, -1j]
      - [-1j, 1j, 0]
    time: 1.2092
shots: 10000
