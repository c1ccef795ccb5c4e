format: 1
qubits: 2
initial: 01
program:
  - {K: [[0.1, 0.5], [0.5, 0]], t_qc: 5 ns}
  - {generator: [[0, 1], [1, 0.3]]}
  - {unitary: [[0, 1j], [1j, 0]]}
  - {hamiltonian: [[0, 10 MHz], [10 MHz, 2 MHz]], time: 20 ns}
observable: [[1, 0.5], [0.5, -1]]
sweep:
  - {step: 1, vary: t_qc, start: 0 ns, stop: 10 ns, points: 2}
  - {step: 4, vary: disorder, width: 1 MHz, draws: 2, seed: 1}
