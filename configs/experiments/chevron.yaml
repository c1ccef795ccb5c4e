# A chevron: the swap at 10 MHz against the detuning of qubit 1 and the duration.
initial: 1
program:
  - {K: [[0, 0.2], [0.2, 0]], t_qc: 25 ns}
sweep:
  - {vary: element, element: [1, 1], start: -1, stop: 1, points: 15}
  - {vary: t_qc, start: 0 ns, stop: 80 ns, points: 17}
shots: 500
