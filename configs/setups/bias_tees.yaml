# Two qubits behind attenuators, with their steady flux from DC sources through bias tees.
# Offline no address is contacted: the GS200's driver talks to an emulator, and a plain voltage
# stands in for the QDAC-II, whose driver is in the package qcodes_contrib_drivers.
format: 1
backend: mock
instruments:
  gs200:
    type: qcodes.instrument_drivers.yokogawa.YokogawaGS200
    address: TCPIP::192.0.2.21::INSTR
  qdac:
    type: qcodes_contrib_drivers.drivers.QDevil.QDAC2.QDac2
    address: TCPIP::192.0.2.22::5025::SOCKET
  mock_awg: {type: ses_instruments.mock.awg.MockAWG}
  mock_rf: {type: ses_instruments.mock.awg.MockMicrowaveAWG}
  mock_digitizer: {type: ses_instruments.mock.digitizer.MockDigitizer}
wiring:
  q1: mock_awg.ch1
  q2: mock_awg.ch2
  c1_2: mock_awg.ch3
  d1: mock_rf.ch1
  d2: mock_rf.ch2
  r1: mock_rf.ch3
  r2: mock_rf.ch3
cabling:
  q1: {gain: -20 dB, bias: {parameter: gs200.voltage, gain: 0.1 V/V}}
  q2: {gain: -20 dB, bias: {parameter: qdac.ch01.dc_constant_V, gain: 0.1 V/V}}
  c1_2: {gain: -6 dB}                       # its AWG holds the bias
  d1: {gain: -10 dB}
  r1: {gain: -20 dB, return_gain: 30 dB}    # and so for r2, on the same port
device:
  calibrated: true
  qubits:
    q1: {readout_frequency: 6.8 GHz}
    q2: {readout_frequency: 6.85 GHz}
