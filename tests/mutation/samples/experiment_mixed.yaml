initial: {density: [[0.6, 0.1j], [-0.1j, 0.4]]}
program:
  - {hamiltonian: [[[0, 0], [0, 0]], [[0, 1], [1, 0]]], times: [0, 2]}
  - {K: [[0, 1], [1, 0]], theta: 0.5, slice: true}
sweep: {step: 2, vary: element, element: [1, 2], values: [0.2, 0.4]}
keep_iq: true
