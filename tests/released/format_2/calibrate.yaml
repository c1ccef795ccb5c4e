# From the data sheet to a calibrated chip:  ses calibrate calibrate.yaml --setup setup.yaml
# With --dry-run, that only gives the shots and the lab time.
# Entries run in order. A target is skipped where an entry that it `needs` failed.
# An entry also takes `targets`, such as [q1, q3], and `accept`, limits on what its fit gives.
format: 1
routines:
  # One qubit at a time, because the couplers are not yet off.
  - routine: spectroscopy
    settings: {points: 21, shots: 400}
  - routine: flux_arc
    needs: [spectroscopy]
    settings: {points: 15, shots: 800}
  - name: rough_rabi
    routine: rabi
    needs: [flux_arc]
    settings: {spacing: 30 MHz, points: 21, shots: 300}     # parks the qubits apart meanwhile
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
    settings: {rough: true}

  # With the couplers off. Each qubit is still driven alone, as in a run, since drives cross over.
  - routine: ramsey
    needs: [chevron, rough_rabi]
    settings: {points: 45, shots: 200}
  - routine: rabi
    needs: [chevron, rough_rabi]
    settings: {points: 21, shots: 1500}
  - routine: readout
    needs: [rabi]
    settings: {shots: 50000}
    accept:
      p1_given_0: {max: 0.1}
      p0_given_1: {max: 0.2}
  - routine: readout_crosstalk
    needs: [readout]
    settings: {shots: 40000}
  - routine: t1
    needs: [rabi]
    settings: {together: true, shots: 1000}
    accept: {t1: {min: 1 us}}
  - routine: t2
    needs: [t1]
    settings: {points: 15, shots: 2000}
  - routine: t2_star
    needs: [t2]
    settings: {shots: 500}

  - routine: joint_fit
    needs: [rough_joint_fit, readout]
  - routine: verify
    needs: [joint_fit]
    accept: {infidelity: {max: 1e-2}}
