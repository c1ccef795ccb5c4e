initial: {density: [[0.75, 0], [0, 0.25]]}
observable: [[0.6, 0.8], [0.8, -0.6]]
shots: 150
keep_iq: true
