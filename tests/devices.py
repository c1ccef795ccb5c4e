"""Small devices that between them use every kind of filter and curve."""

import numpy as np

from ses_control.device import Device

FILTERS = [
    {"kind": "exp", "amplitude": -0.1, "tau": 8e-9},
    {"kind": "exp_sum", "amplitudes": [0.02, -0.04], "taus": [40e-9, 600e-9]},
    {"kind": "reflection", "amplitude": 0.03, "delay": 4.6e-9},
    {"kind": "lowpass", "bandwidth": 500e6},
    {"kind": "fir", "coefficients": [1.02, -0.03, 0.015, 0.004]},
]
MODE = {
    "kind": "mode", "max_frequency": 10.5e9, "sweet_spot": 0.05, "flux_period": 1.1,
    "asymmetry": 0.2, "to_first": 110e6, "to_second": 125e6, "direct": 8e6,
}  # fmt: skip


def device_of(size, qubits=None, couplers=None, **keys):
    own = {f"q{index + 1}": {} for index in range(size)} | {"all": {}} | (qubits or {})
    own["all"] = own["all"] | {"readout_frequency": 7e9}
    return Device.model_validate({"qubits": own, "couplers": couplers or {}} | keys)


def table(volts, **columns):
    return {"kind": "table", "volts": list(volts)} | {k: list(v) for k, v in columns.items()}


def pairs_device():
    """A ring of four with tables, corrections and a fixed coupler, but no modes."""
    volts, rng = np.linspace(-0.2, 0.2, 7), np.random.default_rng(0)
    g = 70e6 * np.sin(5 * volts) + 2e8 * volts**2
    bumps = {"coupling": rng.normal(0, 1e6, 7), "shift_second": rng.normal(0, 1e6, 7)}
    return device_of(
        4,
        {
            "all": {"bandwidth": 300e6, "coupling_exponent": 0.5},
            "q1": {"asymmetry": 0.4, "filters": FILTERS, "delay": -0.7e-9, "tail": 0.03},
            "q2": {"curve": table(volts, frequency=5.5e9 - 2e9 * volts - 1e9 * volts**2)},
            "q3": {"correction": table(volts + 0.6, frequency=rng.normal(0, 2e6, 7))},
            "q4": {"idle_frequency": 5.3e9, "filters": FILTERS[::-2], "delay": 0.4e-9},
        },
        {
            "c1_2": {"skew": 0.1, "pull_first": 3e6, "shift_ratio_second": 1.1, "zero": 0.01}
            | {"correction": table(volts, **bumps)},
            "c2_3": {"curve": table(volts, coupling=g, shift_first=g) | {"offset": 0.02}}
            | {"shift_ratio_second": 0.9},
            "c3_4": {"fixed": 8e6},
            "c1_4": {"curve": {"kind": "sine", "strength": -90e6}},
        },
        graph="ring",
        strays={"q1-q3": 0.3e6},
        crosstalk=np.eye(7) + rng.normal(0, 0.02, (7, 7)) * (1 - np.eye(7)),
        pulse_crosstalk=np.eye(7) + rng.normal(0, 0.02, (7, 7)),
    )


def modes_device(graph="grid:2x2", size=4):
    """Every coupler is a mode, and neighbours idle apart."""
    bumps = table([0, 0.2, 0.4, 0.5], frequency=[0, 5e6, -3e6, 0], coupling=[0, 1e5, 0, -1e5])
    qubits = {f"q{q + 1}": {"idle_frequency": 5.3e9 + 70e6 * (q * 3 % 5)} for q in range(size)}
    return device_of(
        size,
        qubits | {"all": {"coupling_exponent": 0.5, "asymmetry": 0.3}},
        {"all": {"curve": MODE, "range": [-20e6, 0]}, "c1_2": {"correction": bumps}},
        graph=graph,
        g_max=20e6,
    )
