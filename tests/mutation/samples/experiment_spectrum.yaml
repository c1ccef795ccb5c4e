use: [1, 2]
measure: spectrum
program: [{hamiltonian: [[1 MHz, 10 MHz], [10 MHz, 0]], time: 100 ns}]
