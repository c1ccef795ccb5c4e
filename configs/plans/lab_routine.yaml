# A routine of the lab's own, from a file beside the plan.
format: 1
routines:
  - name: pi_train
    routine: lab_routine.py:PiTrain
    targets: [q1, q2]
    settings: {pulses: 7}
    accept: {pi_amplitude_stderr: {max: 0.2 mV}}
