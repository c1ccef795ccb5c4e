"""A simulated chip that shares no model with ses-control: a held-out trial of its calibration.

    python -m benchmarks.outsider --qubits 3 --graph chain --seeds 0 1 2
    python -m benchmarks.outsider.check

The trial is worth something only while the two stay apart. Do not copy this chip's curves into
the fit, and do not soften the chip to let a calibration pass.

Each qubit has two levels, and all 2ⁿ states are kept, which is practical up to six qubits. Left
out are the third level (leakage, ZZ), the couplers' own modes, resonators, drift, and whatever one
shot leaves for the next. The readout projects at its start.

Inside the package, times are in ns and frequencies in GHz.
"""
