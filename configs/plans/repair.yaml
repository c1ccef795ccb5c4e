# Checks a calibrated chip and repairs its drift, with under a tenth of the full plan's shots.
format: 1
routines:
  - routine: ramsey             # finds offsets of up to about ±30 MHz
    settings: {together: true, shots: 200}
  - routine: rabi
    needs: [ramsey]
    settings: {points: 15, shots: 1000}     # each alone, since drives cross over
  - routine: readout
    needs: [rabi]
    settings: {shots: 20000}
  - routine: parking            # the qubits' offsets and the couplers' zeros, fitted jointly
    needs: [readout]
    settings: {programs_per_line: 10, shortest: 10 ns, longest: 100 ns, shots: 2000}
  - routine: verify
    needs: [parking]
    settings: {programs: 8, shots: 10000}
    accept: {infidelity: {max: 3e-3}}
