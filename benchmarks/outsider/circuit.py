"""From the volts that each SQUID feels to qubit frequencies and couplings."""

import numpy as np

from benchmarks.outsider.options import Options
from ses_control.values.graph import Graph

# The data sheet.
PARKING = 5.5
ANHARMONICITY = -0.25
QUBIT_PERIOD = 4.0
PARKING_VOLTS = 0.1151
COUPLER_SLOPE = 0.08 * 2 * np.pi / 0.8


class Couplers:
    """g = strength·cos δ/(1 + r·cos δ), where δ + r·sin δ is the applied flux in radians.

    With r = 0 this is the data sheet's sine. Volts and couplings have shape (..., couplers).
    """

    def __init__(self, count: int, options: Options, rng: np.random.Generator) -> None:
        self.screening = rng.uniform(0.2, 0.45, count) * options.on("gmon_curve")
        # The weak side has to reach 50 MHz with room to spare.
        self.strength = rng.uniform(0.064, 0.08, count) * (1 + self.screening)
        slope = COUPLER_SLOPE * rng.uniform(0.85, 1.15, count)
        slope *= np.where(rng.random(count) < 0.2, -1, 1)
        self.radians_per_volt = slope / self.strength
        left_at_zero = rng.uniform(0.001, 0.004, count) * rng.choice([-1, 1], count)
        self.off_volts = -left_at_zero / slope

    def couplings(self, volts: np.ndarray) -> np.ndarray:
        r = self.screening
        flux = np.pi / 2 + r - self.radians_per_volt * (volts - self.off_volts)
        delta = flux - r * np.sin(flux)
        for _ in range(4):  # Newton's method, which r < 1/2 keeps safe
            delta -= (delta + r * np.sin(delta) - flux) / (1 + r * np.cos(delta))
        return self.strength * np.cos(delta) / (1 + r * np.cos(delta))


class Transmons:
    """f = (top − α)·(cos² x + d²·sin² x)^¼ + α, with x = π·(V − sweet spot)/period."""

    def __init__(self, count: int, options: Options, rng: np.random.Generator) -> None:
        self.plasma = rng.uniform(5.95, 6.05, count) - ANHARMONICITY
        self.period = QUBIT_PERIOD / rng.uniform(0.9, 1.1, count)
        self.asymmetry = rng.uniform(0.1, 0.4, count) * options.on("asymmetry")
        self.sweet_spot = np.zeros(count)

    def place(self, volts: np.ndarray, frequencies: np.ndarray) -> None:
        """Put the sweet spots where these volts give these frequencies."""
        drop = 1 - ((frequencies - ANHARMONICITY) / self.plasma) ** 4
        angle = np.arcsin(np.sqrt(drop / (1 - self.asymmetry**2)))
        self.sweet_spot = volts - angle * self.period / np.pi

    def frequencies(self, volts: np.ndarray) -> np.ndarray:
        sine = np.sin(np.pi * (volts - self.sweet_spot) / self.period)
        return self.plasma * (1 - (1 - self.asymmetry**2) * sine**2) ** 0.25 + ANHARMONICITY


class Circuit:
    """`crosstalk` (lines, lines) is needed only to park the qubits as the data sheet says."""

    def __init__(
        self, graph: Graph, crosstalk: np.ndarray, options: Options, rng: np.random.Generator
    ) -> None:
        n = self.size = graph.size
        self.pairs = np.array(graph.pairs, int).reshape(-1, 2)
        count = len(self.pairs)
        self.tunable = np.array([pair not in graph.fixed for pair in graph.pairs], bool)
        self.qubits = Transmons(n, options, rng)
        self.couplers = Couplers(len(graph.tunable), options, rng)
        self.fixed = options.fixed_coupling * 1e-9 * rng.uniform(0.95, 1.05, count)

        # Shape (pairs, qubits): each end of a coupler shifts by about g.
        self.pull = np.zeros((count, n))
        shares = rng.uniform(0.7, 1.3, (count, 2)) * options.on("pull")
        np.put_along_axis(self.pull, self.pairs, shares, axis=1)

        felt = crosstalk[:, :n].sum(axis=1) * PARKING_VOLTS
        parked = PARKING + rng.uniform(-0.03, 0.03, n)
        self.qubits.place(felt[:n], parked - self._couplings(felt) @ self.pull)

    def energies(self, felt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From volts (..., lines): detunings from PARKING (..., n), and couplings (..., pairs)."""
        couplings = self._couplings(felt)
        bare = self.qubits.frequencies(felt[..., : self.size])
        return bare + couplings @ self.pull - PARKING, couplings

    def _couplings(self, felt: np.ndarray) -> np.ndarray:
        couplings = np.tile(self.fixed, (*felt.shape[:-1], 1))
        couplings[..., self.tunable] = self.couplers.couplings(felt[..., self.size :])
        return couplings
