# A lab for ses-control. Values take units; a bare number is in SI.
format: 1
backend: mock
sample_rate: 1 GHz
options:
  chip: chip.yaml           # the simulated chip behind the instruments

# As in a QCoDeS Station file. An AWG's `init` also takes bits, full_scale, granularity and memory.
instruments:
  mock_awg1:
    type: ses_instruments.mock.awg.MockAWG
    init: {channels: 8}
  mock_rf1:
    type: ses_instruments.mock.awg.MockMicrowaveAWG
    init: {channels: 8}
  mock_digitizer:
    type: ses_instruments.mock.digitizer.MockDigitizer

wiring:                     # flux lines q and c, drive lines d, readout lines r
  q1: mock_awg1.ch1
  q2: mock_awg1.ch2
  c1_2: mock_awg1.ch3
  d1: mock_rf1.ch1
  d2: mock_rf1.ch2
  r1: mock_rf1.ch3
  r2: mock_rf1.ch3

timing:
  envelope: square          # or smooth, with edges of length `rise`
  gap: 0 ns                 # between steps
  readout: 1 us
  reset: 1 ms
  longest_batch: 200 ms             # wait after the readout

# What the control code believes. `ses calibrate` lays its results over these values, in a
# folder beside this file, and never edits it.
device:
  graph: complete
  g_max: 50 MHz
  parking_frequency: 5.5 GHz
  calibrated: true                  # Of the simulated chip; false for a real one.
  time_of_flight: 201 ns
  qubits:
    all:
      limit: 500 mV                 # Largest voltage allowed on the line.
    q1:
      delay: -1.36715581 ns
      bandwidth: 307.74649 MHz
      filters:
        - {kind: lowpass, bandwidth: 688.212152 MHz}
        - {kind: lowpass, bandwidth: 458.808102 MHz}
        - {kind: exp_sum, amplitudes: [-0.092856575, 0.064617733], taus: [11.391944 ns, 259.11473 ns]}
        - {kind: reflection, amplitude: -0.018807543, delay: 14.500495 ns}
      max_frequency: 5.9985835 GHz
      anharmonicity: -259.7372 MHz
      asymmetry: 0.38021305
      sweet_spot: -659.27625 mV
      flux_period: 4.0886259 V
      correction:
        kind: table
        volts: [0 V, 294.167 mV, 522.137 mV, 713.396 mV, 879.964 mV, 1.028313 V, 1.162567 V, 1.28574 V, 1.400354 V]
        frequency: [19.066 kHz, -231.211 kHz, -755.786 kHz, -1.421438 MHz, -2.200125 MHz, -3.050584 MHz, -3.964096 MHz, -4.921578 MHz, -5.913105 MHz]
      pi_amplitude: 96.7582241 mV
      t1: 29.307256 us
      t2: 17.155904 us
      thermal: 0.019288246
      frequency_noise: 68.624327 kHz
      readout_frequency: 6.79983 GHz
      readout_angle: 0.397777664
      readout_threshold: 3.21787563 mV
      p1_given_0: 0.0154630211
      p0_given_1: 0.0620717797
    q2:
      delay: -684.03116 ps
      bandwidth: 314.06901 MHz
      filters:
        - {kind: lowpass, bandwidth: 775.090858 MHz}
        - {kind: lowpass, bandwidth: 516.727239 MHz}
        - {kind: exp_sum, amplitudes: [-0.11498854, -0.032730833, -0.014093531, 0.078565937], taus: [8.6775149 ns, 396.69532 ns, 1.0036245 us, 1.6969003 us]}
        - {kind: reflection, amplitude: 0.012298653, delay: 12.019166 ns}
      max_frequency: 6.0123187 GHz
      anharmonicity: -239.60038 MHz
      asymmetry: 0.34979324
      sweet_spot: -722.71167 mV
      flux_period: 4.3008168 V
      correction:
        kind: table
        volts: [0 V, 305.706 mV, 543.166 mV, 742.378 mV, 915.63 mV, 1.069526 V, 1.20824 V, 1.334765 V, 1.451526 V]
        frequency: [16.265 kHz, -197.375 kHz, -647.143 kHz, -1.219851 MHz, -1.891612 MHz, -2.627115 MHz, -3.419332 MHz, -4.251843 MHz, -5.116349 MHz]
      pi_amplitude: 96.722341 mV
      t1: 26.814728 us
      t2: 25.741966 us
      thermal: 0.010984236
      frequency_noise: 135.17811 kHz
      readout_frequency: 6.85015 GHz
      readout_angle: -0.190149651
      readout_threshold: 2.35983098 mV
      p1_given_0: 0.0198648063
      p0_given_1: 0.0561116299
  couplers:
    all:
      limit: 500 mV                 # Largest voltage allowed on the line.
    c1_2:
      delay: -580.588322 ps
      bandwidth: 283.94238 MHz
      filters:
        - {kind: lowpass, bandwidth: 736.059435 MHz}
        - {kind: lowpass, bandwidth: 490.70629 MHz}
        - {kind: exp_sum, amplitudes: [-0.16201663, -0.068318469, 0.053304042, 0.048376365], taus: [14.647188 ns, 129.13773 ns, 1.1290658 us, 1.8825295 us]}
        - {kind: reflection, amplitude: 0.028470603, delay: 6.927433 ns}
      curve:
        kind: table
        volts: [-297.372 mV, -270.307 mV, -244.484 mV, -219.838 mV, -196.32 mV, -173.892 mV, -152.521 mV, -132.177 mV, -112.831 mV, -94.454 mV, -77.014 mV, -60.479 mV, -44.814 mV, -29.979 mV, -15.935 mV, -2.64 mV, 9.948 mV, 21.875 mV, 33.183 mV, 43.919 mV, 54.125 mV, 63.845 mV, 73.122 mV, 81.998 mV, 90.514 mV]
        coupling: [75.073894 MHz, 73.020103 MHz, 70.498514 MHz, 67.53584 MHz, 64.128105 MHz, 60.30413 MHz, 56.068894 MHz, 51.438081 MHz, 46.420475 MHz, 41.028851 MHz, 35.274182 MHz, 29.170059 MHz, 22.730311 MHz, 15.968894 MHz, 8.901595 MHz, 1.544619 MHz, -6.084886 MHz, -13.97076 MHz, -22.095008 MHz, -30.44098 MHz, -38.992902 MHz, -47.729176 MHz, -56.643417 MHz, -65.702461 MHz, -74.889726 MHz]
        offset: 1.23803968 mV
      shift_ratio_first: 0.86560639
      shift_ratio_second: 0.97136555
  readout_crosstalk: readout_crosstalk.csv
  crosstalk: crosstalk.csv
  pulse_crosstalk: pulse_crosstalk.csv
