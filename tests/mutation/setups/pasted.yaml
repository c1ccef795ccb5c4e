# Laid over a mock lab's setup: every kind of filter and curve.
device:
  g_max: 20 MHz
  calibrated: true
  qubits:
    q1:
      readout_frequency: 6.8 GHz
      filters:
        qibolab: [{kind: exp, amplitude: -0.02, tau: 9.0}, {kind: fir, coefficients: [1.02, -0.02]}]
      correction: {volts: [0, 0.5, 1], frequency: [0, 1 MHz, 0]}
    q2:
      readout_frequency: 6.85 GHz
      filters:
        quam: {exponential_filter: [[-0.02, 9.0], [-0.01, 600.0]], feedforward_filter: [1.02, -0.02]}
        qop: 3.5
  couplers:
    c1_2:
      range: [-20 MHz, 20 MHz]
      curve: {kind: table, volts: [-0.2, 0, 0.2], coupling: [-60 MHz, 0, 60 MHz]}
      filters:
        - {kind: reflection, amplitude: 0.02, delay: 3 ns}
        - {kind: lowpass, bandwidth: 400 MHz}
        - {kind: exp_sum, amplitudes: [0.02], taus: [40 ns]}
        - {kind: fir, coefficients: [0.9], feedback: [0.1]}
