# A Landau-Zener crossing. H runs straight from each matrix to the next.
# An endless sweep at this rate would leave exp(-pi/4) = 0.46 on qubit 1; this one leaves 0.40.
initial: 1
program:
  - hamiltonian:
      - [[-8, 0.5], [0.5, 8]]
      - [[8, 0.5], [0.5, -8]]
    times: [0, 16]
shots: 10000
