# The Hofstadter butterfly, from the spectra of a chain of nine. Electrons on a square lattice with
# b flux quanta in each cell reduce to Harper's chain, whose site k is detuned by 2J·cos(2πbk).
# hofstadter.py writes those matrices for b = 0, 1/40, …, 1; they take the place of the K below.
# It takes 4.6 million shots: 15 minutes in a lab, and a few on the mock.
measure: spectrum
program:
  - K:
      - [0, -0.4, 0, 0, 0, 0, 0, 0, 0]
      - [-0.4, 0, -0.4, 0, 0, 0, 0, 0, 0]
      - [0, -0.4, 0, -0.4, 0, 0, 0, 0, 0]
      - [0, 0, -0.4, 0, -0.4, 0, 0, 0, 0]
      - [0, 0, 0, -0.4, 0, -0.4, 0, 0, 0]
      - [0, 0, 0, 0, -0.4, 0, -0.4, 0, 0]
      - [0, 0, 0, 0, 0, -0.4, 0, -0.4, 0]
      - [0, 0, 0, 0, 0, 0, -0.4, 0, -0.4]
      - [0, 0, 0, 0, 0, 0, 0, -0.4, 0]
    t_qc: 250 ns
sweep:
  - {vary: matrix, values: hofstadter.npy}
shots: 200
