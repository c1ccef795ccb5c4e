# From the data sheet to a calibrated chip:  ses calibrate calibrate.yaml --setup setup.yaml
# Entries run in order. A target is skipped where an entry that it `needs` failed.
# An entry also takes `targets`, such as [q1, q3], and `accept`, limits on what its fit gives.
format: 1
routines:
  # One qubit at a time, because the couplers are not yet off.
  - routine: spectroscopy
  - routine: flux_arc
    needs: [spectroscopy]
  - name: rough_rabi
    routine: rabi
    needs: [flux_arc]
    settings: {spacing: 30 MHz}     # parks the qubits apart meanwhile
  - name: rough_readout
    routine: readout
    needs: [rough_rabi]
    settings: {spacing: 30 MHz}

  - routine: chevron
    needs: [rough_readout]
  - routine: coupler_sign
    needs: [chevron]

  # Short programs give a first pull, crosstalk, delay and step response of every line.
  - name: rough_joint_fit
    routine: joint_fit
    needs: [coupler_sign]
    settings: {programs_per_line: 25, shortest: 2 ns, longest: 16 ns, shots: 2000}

  # With the couplers off, the qubits can be measured together.
  - routine: rabi
    needs: [chevron, rough_rabi]
    settings: {together: true, shots: 2000}
  - routine: readout
    needs: [rabi]
    settings: {together: true, shots: 50000}
    accept:
      p1_given_0: {max: 0.1}
      p0_given_1: {max: 0.2}
  - routine: ramsey
    needs: [rabi]
    settings: {together: true}
  - routine: t1
    needs: [rabi]
    settings: {together: true, shots: 1000}
    accept: {t1: {min: 1 us}}
  - routine: t2
    needs: [t1]
    settings: {together: true, shots: 2000}

  - routine: joint_fit
    needs: [rough_joint_fit, readout]
  - routine: verify
    needs: [joint_fit]
    accept: {infidelity: {max: 3e-3}}
