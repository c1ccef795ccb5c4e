"""Sizes beyond which input is refused before anything is allocated."""

MAX_QUBITS = 1024
MAX_SETUP_QUBITS = 256
MAX_SHOTS = 10**9
MAX_DURATION = 1e-3  # seconds, of one program
MAX_WAVEFORM_VALUES = 50_000_000  # flux lines × samples, of one program
