measure: amplitudes
method: auto
program: [{generator: [[0, 1], [1, 0]]}]
sweep: [{vary: initial, values: [10, 2]}, {vary: amplitude, values: [0.5, 1]}]
