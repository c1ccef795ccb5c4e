initial: matrix_state.csv
program:
  - {hamiltonian: matrix_h.csv, time: 20 ns}
  - {unitary: matrix_u.csv}
sweep: {step: 1, vary: matrix, values: matrix_stack.npy, unit: MHz}
