# Laid over a Qblox lab's setup.
options:
  scope_marker: cluster1.module1.marker1
  mixers:
    d1: {offset_i: 1 mV, offset_q: -1 mV, gain: 1.01, phase: 1 deg}
    d2: auto
