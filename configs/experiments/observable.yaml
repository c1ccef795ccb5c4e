# Tr(rho O) for a mixed state, which is 0.7 here. The shots are shared among rho's eigenstates.
initial:
  density:
    - [0.5, 0.2, 0]
    - [0.2, 0.3, -0.1j]
    - [0, 0.1j, 0.2]
observable:
  - [1, 0.5, 0]
  - [0.5, 0, -1j]
  - [0, 1j, -1]
shots: 30000
