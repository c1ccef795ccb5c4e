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
  g_max: 50 MHz
  parking_frequency: 5.5 GHz
  calibrated: true          # of the simulated chip; false for a real one
  qubits:
    all:
      limit: 500 mV                 # Largest voltage allowed on the line.
    q1:
      delay: 870.14485 ps
      bandwidth: 318.95121 MHz
      tail: 0.071444257
      tail_time: 11.089873 ns
      max_frequency: 6.0229655 GHz
      anharmonicity: -250 MHz
      sweet_spot: -649.25794 mV
      flux_period: 4.277475 V
      t1: 36.243837 us
      t2: 18.453744 us
      pi_amplitude: 95.994237 mV
      readout_frequency: 6.8 GHz
      readout_angle: -2.4166066
      readout_threshold: 529.61783 uV
      p1_given_0: 0.0054247954
      p0_given_1: 0.027456997
    q2:
      delay: -232.64489 ps
      bandwidth: 329.8326 MHz
      tail: -0.07885012
      tail_time: 71.069863 ns
      max_frequency: 6.0150459 GHz
      anharmonicity: -250 MHz
      sweet_spot: -587.63794 mV
      flux_period: 3.8547182 V
      t1: 24.052895 us
      t2: 20.507086 us
      pi_amplitude: 104.42977 mV
      readout_frequency: 6.85 GHz
      readout_angle: 2.2480935
      readout_threshold: 1.3843111 mV
      p1_given_0: 0.0096536286
      p0_given_1: 0.054238361
  couplers:
    all:
      limit: 500 mV                 # Largest voltage allowed on the line.
    c1_2:
      delay: 143.05966 ps
      bandwidth: 289.31216 MHz
      tail: 0.040274674
      tail_time: 44.028948 ns
      strength: 83.122195 MHz
      zero: -515.26523 uV
      period: 811.2352 mV
      skew: -0.066557545
      pull_first: 4.7607555 MHz
      pull_second: -4.3218588 MHz
  crosstalk: crosstalk.csv
