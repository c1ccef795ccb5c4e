# ses run experiment.yaml --setup setup.yaml
initial: 1                  # a qubit's number, a list of amplitudes, or {density: MATRIX}
program:                    # in time order; a MATRIX is a nested list, or a .csv or .npy file
  - t_qc: 3.45 ns           # H = g_max K for this long; every element of K is within +/-1
    K:
      - [ 0.54, -0.42]
      - [-0.42, -0.65]
# - generator: MATRIX       # exp(-iA), with A real symmetric
# - unitary: MATRIX
# - {hamiltonian: MATRIX, time: 2.0}
# observable: MATRIX
method: auto                # auto, aba, linear or optimal
shots: 10000
