# The least that a setup needs: two ideal qubits behind mock instruments, here at 2.5 GS/s with
# smooth edges. `ses init` writes setups with every key spelled out.
format: 1
backend: mock
sample_rate: 2.5 GS/s
timing: {envelope: smooth, rise: 2 ns, gap: 1 ns}
instruments:
  mock_awg: {type: ses_instruments.mock.awg.MockAWG, init: {bits: 14}}
  mock_rf: {type: ses_instruments.mock.awg.MockMicrowaveAWG}
  mock_digitizer: {type: ses_instruments.mock.digitizer.MockDigitizer}
wiring:
  q1: mock_awg.ch1
  q2: mock_awg.ch2
  c1_2: mock_awg.ch3
  d1: mock_rf.ch1
  d2: mock_rf.ch2
  r1: mock_rf.ch3           # readout lines may share a port
  r2: mock_rf.ch3
device:
  calibrated: true
  qubits:
    q1: {readout_frequency: 6.8 GHz}
    q2: {readout_frequency: 6.85 GHz}
