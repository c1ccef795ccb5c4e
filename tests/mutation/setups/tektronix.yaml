# Laid over a Tektronix lab's setup.
options:
  scope_marker: awg2.ch4
  mixers:
    d1: {offset_i: 1 mV, offset_q: -1 mV, gain: 1.01, phase: 1 deg}
safety: {timeout: 10 s}
