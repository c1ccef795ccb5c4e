# The truth about the simulated chip. Only the simulation reads this file.
# Whatever it leaves out is as on the ideal chip.
format: 1
size: 2
drift: {rms: 0 Hz, time: 3600 s, age: 0 s}   # give an rms and an age to let the qubits wander
cables:                     # where each line is really plugged in
  q1: mock_awg1.ch1
  q2: mock_awg1.ch2
  c1_2: mock_awg1.ch3
  d1: mock_rf1.ch1
  d2: mock_rf1.ch2
  r1: mock_rf1.ch3
  r2: mock_rf1.ch3
qubits:
  q1:
    delay: 870.14485 ps
    bandwidth: 318.95121 MHz
    tail: 0.071444257
    tail_time: 11.089873 ns
    max_frequency: 6.0229655 GHz
    sweet_spot: -649.25794 mV
    flux_period: 4.277475 V
    rabi_rate: 520864600
    t1: 36.243837 us
    t2: 18.453744 us
    ground_iq: [0.1206077, 0.20093225]
    excited_iq: [-0.25364664, -0.13063024]
    noise: 0.0019627037
    readout_lifetime: 2.2161402e-05
  q2:
    delay: -232.64489 ps
    bandwidth: 329.8326 MHz
    tail: -0.07885012
    tail_time: 71.069863 ns
    max_frequency: 6.0150459 GHz
    sweet_spot: -587.63794 mV
    flux_period: 3.8547182 V
    rabi_rate: 478790690
    t1: 24.052895 us
    t2: 20.507086 us
    ground_iq: [0.14371091, -0.1164198]
    excited_iq: [-0.16963364, 0.27321489]
    noise: 0.0021371679
    readout_lifetime: 1.0705947e-05
couplers:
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
crosstalk: chip_crosstalk.csv
