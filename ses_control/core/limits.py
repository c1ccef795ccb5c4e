"""Sizes beyond which input is refused before anything is allocated."""

from numbers import Integral

from ses_control.core.errors import InputError

MAX_QUBITS = 1024
MAX_SETUP_QUBITS = 256
MAX_SHOTS = 10**9
MAX_DURATION = 1e-3  # seconds, of one program
MAX_WAVEFORM_VALUES = 50_000_000  # flux lines × samples, of one program
MAX_SWEEP_POINTS = 1_000_000
MAX_MATRIX_VALUES = 20_000_000  # of one array, and of all the arrays that one file refers to
MAX_YAML_BYTES = 64 * 10**6
MAX_DATA_BYTES = 256 * 10**6  # of a .csv or .npy file
MAX_DATA_ROWS = 5_000_000
MAX_YAML_VALUES = 5_000_000  # with every alias written out
MAX_YAML_DEPTH = 32
LARGEST_NUMBER = 1e60  # in a file; a product of five of them is still finite
LARGEST_SEED = 2**63 - 1  # SQLite's largest integer


def check_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) <= LARGEST_SEED:
        raise InputError(f"seed = {seed!r} is not a whole number from 0 to 2^63 − 1. Give one.")
    return int(seed)
