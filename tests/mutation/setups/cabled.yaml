# Laid over a mock lab's setup: gains and DC sources, which have no address.
instruments:
  gs200: {type: qcodes.instrument_drivers.yokogawa.YokogawaGS200}
  qdac: {type: qcodes_contrib_drivers.drivers.QDevil.QDAC2.QDac2}
cabling:
  q1: {gain: -6 dB, bias: {parameter: gs200.voltage, gain: 0.1 V/V}}
  q2: {bias: {parameter: qdac.ch01.dc_constant_V}}
  d1: {gain: -10 dB}
  r1: {gain: -20 dB, return_gain: 30 dB}
safety: {ramp_step: 10 mV, ramp_dwell: 1 ms}
