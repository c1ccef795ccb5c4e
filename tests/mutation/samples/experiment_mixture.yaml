initial:
  mixture:
    - {weight: 0.5, qubit: 2}
    - {weight: 0.5, qubit: q1, program: [{K: [[0, 1], [1, 0]], theta: 0.3}]}
use: [2, 1]
shots: 100
