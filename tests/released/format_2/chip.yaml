# The truth about the simulated chip. Only the simulation reads this file.
# Whatever it leaves out is as on a flawless chip.
format: 2
circuit: gmon
size: 2
graph: complete
effects:
  asymmetry: true                   # Of the SQUIDs.
  decoherence: true                 # T1 and T2.
  thermal: true                     # Qubits that are excited at rest.
  frequency_noise: true             # From shot to shot.
  delays: true                      # Of the flux lines.
  bandwidth: true                   # The flux lines' first pole.
  rounded_edge: true                # Two more poles.
  settling: true                    # Exponentials after a step.
  reflection: true                  # A late copy of a step.
  crosstalk: true                   # Between flux lines.
  pulse_crosstalk: true             # That differs from a bias's.
  drive_crosstalk: true             # Between drive lines.
  drive_phase: true                 # Of each drive line.
  resonator_flux: true              # Resonators follow their qubits' frequencies.
  time_of_flight: true              # Of the readout tones.
  readout_crosstalk: true           # Beyond the overlap of the dips.
  readout_saturation: true          # A strong tone spoils the readout.
  coupler_curve: true               # Off, it is a cosine.
  coupler_shift: true               # Of the qubits, by about g.
time_of_flight: 201.2 ns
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
    delay: -789.00944 ps
    bandwidth: 307.74649 MHz
    rounding: 578.14637 ps
    settling:
      - {amplitude: -0.092856575, time: 11.391944 ns}
      - {amplitude: 0.064617733, time: 259.11473 ns}
    reflection: -0.018807543
    reflection_delay: 14.500495 ns
    max_frequency: 5.9985835 GHz
    anharmonicity: -259.7372 MHz
    sweet_spot: -659.27625 mV
    flux_period: 4.0886259 V
    rabi_rate: 516751940
    t1: 29.307256 us
    t2: 17.155904 us
    thermal: 0.019288246
    frequency_noise: 68.624327 kHz
    resonator: 6.794263 GHz
    noise: 1.6903457 mV
    readout_lifetime: 2.0959504 us
    asymmetry: 0.38021305
    drive_phase: 0.59250456
    resonator_coupling: 95.40545 MHz
    linewidth: 2.4320062 MHz
    depth: 0.85359331
    tilt: -0.28298078
    saturation: 54.384395 mV
  q2:
    delay: -170.6883 ps
    bandwidth: 314.06901 MHz
    rounding: 513.34286 ps
    settling:
      - {amplitude: -0.11498854, time: 8.6775149 ns}
      - {amplitude: -0.032730833, time: 396.69532 ns}
      - {amplitude: -0.014093531, time: 1.0036245 us}
      - {amplitude: 0.078565937, time: 1.6969003 us}
    reflection: 0.012298653
    reflection_delay: 12.019166 ns
    max_frequency: 6.0123187 GHz
    anharmonicity: -239.60038 MHz
    sweet_spot: -722.71167 mV
    flux_period: 4.3008168 V
    rabi_rate: 516943650
    t1: 26.814728 us
    t2: 25.741966 us
    thermal: 0.010984236
    frequency_noise: 135.17811 kHz
    resonator: 6.8452162 GHz
    noise: 1.8276129 mV
    readout_lifetime: 4.5817924 us
    asymmetry: 0.34979324
    drive_phase: -2.7735988
    resonator_coupling: 93.129322 MHz
    linewidth: 1.7660825 MHz
    depth: 0.91032932
    tilt: -0.25998599
    saturation: 46.8862 mV
couplers:
  c1_2:
    delay: -40.024152 ps
    bandwidth: 283.94238 MHz
    rounding: 540.56417 ps
    settling:
      - {amplitude: -0.16201663, time: 14.647188 ns}
      - {amplitude: -0.068318469, time: 129.13773 ns}
      - {amplitude: 0.053304042, time: 1.1290658 us}
      - {amplitude: 0.048376365, time: 1.8825295 us}
    reflection: 0.028470603
    reflection_delay: 6.927433 ns
    strength: 112.80392 MHz
    screening: 0.44908107
    sweet_spot: -384.66514 mV
    flux_period: -1.2004214 V
    shift_first: 0.86560639
    shift_second: 0.97136555
crosstalk: chip_crosstalk.csv
pulse_crosstalk: chip_pulse_crosstalk.csv
drive_crosstalk: chip_drive_crosstalk.csv
readout_crosstalk: chip_readout_crosstalk.csv
