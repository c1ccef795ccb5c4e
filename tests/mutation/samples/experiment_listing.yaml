{"format": 1, "qubits": 2, "initial": [0.6, "0.8j"], "measure": "unitary",
 "steps": [{"K": [[0, 1], [1, 0]], "theta": 0.3141592653589793, "t_qc_ns": 1}],
 "theta_total": 0.3141592653589793, "t_qc_ns": 1, "g_max_hz": 50000000}
