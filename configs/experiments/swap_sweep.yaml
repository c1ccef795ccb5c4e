# Two qubits at full coupling swap their excitation every 5 ns, for g_max = 50 MHz.
initial: 1
program:
  - {K: [[0, 1], [1, 0]], t_qc: 5 ns}
sweep:
  - {vary: t_qc, start: 0 ns, stop: 20 ns, points: 41}
shots: 1000
