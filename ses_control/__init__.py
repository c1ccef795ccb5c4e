"""Control stack for a complete graph of qubits in its single-excitation subspace."""
