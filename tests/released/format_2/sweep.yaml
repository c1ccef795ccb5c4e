program: [{K: [[0, 1], [1, 0]], theta: 1}]
sweep: {vary: theta, values: [0.4, 0.8, 1.2]}
shots: 300
