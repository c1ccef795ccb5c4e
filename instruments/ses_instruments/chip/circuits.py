"""From the volts that each part feels to the Hamiltonian, for each kind of chip."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ses_control.core.arrays import BoolArray, FloatArray, IntArray
from ses_control.dynamics.kernels import Array, compiled
from ses_instruments.chip.parts import CircuitQubit, TransmonCoupler
from ses_instruments.chip.physics import Circuit
from ses_instruments.chip.truth import ChipTruth, GmonTruth, TransmonTruth, Truth


def circuit_of(truth: Truth) -> Circuit:
    if isinstance(truth, TransmonTruth):
        return TransmonCircuit(truth) if truth.effects.coupler_modes else TransmonPairs(truth)
    return GmonCircuit(truth) if isinstance(truth, GmonTruth) else SineCircuit(truth)


class Squids:
    """Transmons with two junctions: f = p − E_C − E_C²/p, where p = √(8·E_J·E_C)."""

    def __init__(self, parts: Sequence[CircuitQubit | TransmonCoupler]) -> None:
        top, anharmonicity, asymmetry, self._sweet_spot, self._period = _columns(
            parts, "max_frequency", "anharmonicity", "asymmetry", "sweet_spot", "flux_period"
        )
        self._charging = -anharmonicity
        half = (top + self._charging) / 2
        josephson = (half + np.hypot(half, self._charging)) ** 2 / (8 * self._charging)
        self._junctions = josephson * (1 + asymmetry) / 2, josephson * (1 - asymmetry) / 2

    def frequencies(self, volts: FloatArray) -> FloatArray:
        (larger, smaller), charging = self._junctions, self._charging
        loop = np.cos((volts - self._sweet_spot) * (2 * np.pi / self._period))
        josephson = np.sqrt(np.abs(larger**2 + smaller**2 + 2 * larger * smaller * loop))
        # The series fails where the junctions cancel, far below every other mode.
        plasma = np.maximum(np.sqrt(8 * charging * josephson), 2 * charging)
        return np.asarray(plasma - charging - charging**2 / plasma)


class _Pairs:
    """The elements: each qubit's frequency, then g of the tunable couplers, then of the fixed."""

    def __init__(self, truth: Truth) -> None:
        graph, self._size = truth.layout, truth.size
        couplers = zip(graph.pairs, truth.all_couplers(), strict=True)
        fixed = {pair: each.fixed for pair, each in couplers if each.fixed is not None}
        self._fixed = np.array([*fixed.values()]).reshape(-1, 1)
        self._tunable = truth.all_lines()[truth.size :]
        self._first, self._second = np.array(graph.tunable, int).reshape(-1, 2).T
        ends = [*((qubit, qubit) for qubit in range(truth.size)), *graph.tunable, *fixed]
        self.rows: IntArray = np.array([row for row, _ in ends])
        self.columns: IntArray = np.array([column for _, column in ends])
        self.dressing: BoolArray = np.arange(len(ends)) >= len(ends) - len(fixed)

    def _onto_qubits(self, first: FloatArray, second: FloatArray) -> csr_array:
        """The matrix that adds a value of each coupler to its two qubits, with these weights."""
        count = len(self._tunable)
        places = np.r_[self._first, self._second], np.tile(np.arange(count), 2)
        return csr_array((np.r_[first.ravel(), second.ravel()], places), (self._size, count))

    def _elements(self, frequencies: FloatArray, couplings: FloatArray) -> FloatArray:
        return np.concatenate([frequencies, couplings, self._fixed.repeat(couplings.shape[1], 1)])


class SineCircuit(_Pairs):
    def __init__(self, truth: ChipTruth) -> None:
        super().__init__(truth)
        self._arcs = _columns(
            truth.all_qubits(), "max_frequency", "anharmonicity", "sweet_spot", "flux_period"
        )
        self._curves = _columns(self._tunable, "strength", "zero", "period", "skew")
        self._pulls = self._onto_qubits(*_columns(self._tunable, "pull_first", "pull_second"))

    def hertz(self, felt: FloatArray) -> FloatArray:
        top, anharmonicity, sweet_spot, flux_period = self._arcs
        strength, zero, period, skew = self._curves
        sine = np.sin(2 * np.pi * (felt[self._size :] - zero) / period)
        level = sine + skew * sine**2
        josephson = np.abs(np.cos(np.pi * (felt[: self._size] - sweet_spot) / flux_period))
        frequency = (top - anharmonicity) * np.sqrt(josephson) + anharmonicity
        return self._elements(frequency + self._pulls @ level**2, strength * level)


class GmonCircuit(_Pairs):
    """A junction in a loop, whose phase δ sets the mutual inductance of two qubits."""

    def __init__(self, truth: GmonTruth) -> None:
        super().__init__(truth)
        self._qubits = Squids(truth.all_qubits())
        self._loops = _columns(self._tunable, "strength", "screening", "sweet_spot", "flux_period")
        self._shifts = self._onto_qubits(*_columns(self._tunable, "shift_first", "shift_second"))

    def hertz(self, felt: FloatArray) -> FloatArray:
        strength, screening, sweet_spot, period = self._loops
        flux = np.ascontiguousarray(2 * np.pi * (felt[self._size :] - sweet_spot) / period)
        cosine = _junction_cosines(flux, screening[:, 0].copy())
        couplings = strength * cosine / (1 + screening * cosine)
        frequencies = self._qubits.frequencies(felt[: self._size]) + self._shifts @ couplings
        return self._elements(frequencies, couplings)


@compiled
def _junction_cosines(flux: Array, screening: Array) -> Array:
    """cos δ, where δ + r·sin δ = flux. Newton's method starts from the cell before."""
    cosines = np.empty_like(flux)
    for loop in range(len(screening)):
        r, phase, sine, cosine = screening[loop], 0.0, 0.0, 1.0
        for cell in range(flux.shape[1]):
            applied = flux[loop, cell]
            low, high = applied - r, applied + r
            excess = phase + r * sine - applied
            for _ in range(200):  # beyond 10⁹ rad, no float meets the tolerance
                if abs(excess) <= 1e-7:
                    break
                low, high = (low, min(high, phase)) if excess > 0 else (max(low, phase), high)
                phase -= excess / (1 + r * cosine)
                if not low <= phase <= high:
                    phase = (low + high) / 2
                sine, cosine = math.sin(phase), math.cos(phase)
                excess = phase + r * sine - applied
            cosines[loop, cell] = cosine + sine * excess / (1 + r * cosine)
    return cosines


class _Transmons(_Pairs):
    """Each coupler is a transmon. Its counter-rotating terms enter to second order."""

    def __init__(self, truth: TransmonTruth) -> None:
        super().__init__(truth)
        tunable = [each for each in truth.all_couplers() if each.fixed is None]
        self._squids = Squids([*truth.all_qubits(), *tunable])
        self._to_first, self._to_second, self._direct = _columns(
            tunable, "to_first", "to_second", "direct"
        )
        self._counter_rotating = float(truth.effects.counter_rotating)

    def _blocks(self, felt: FloatArray) -> tuple[FloatArray, ...]:
        """The qubits' own frequencies; each coupler's shifts of them, frequency and direct g."""
        frequencies = self._squids.frequencies(felt)
        qubits, modes = frequencies[: self._size], frequencies[self._size :]
        first = self._counter_rotating / (modes + qubits[self._first])
        second = self._counter_rotating / (modes + qubits[self._second])
        shift_first, shift_second = -(self._to_first**2) * first, -(self._to_second**2) * second
        direct = self._direct - self._to_first * self._to_second * (first + second) / 2
        return qubits, shift_first, shift_second, modes + shift_first + shift_second, direct

    def _shifted(self, qubits: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
        ends = np.arange(self._size)[:, None]
        return np.asarray(qubits + (ends == self._first) @ first + (ends == self._second) @ second)


class TransmonCircuit(_Transmons):
    def __init__(self, truth: TransmonTruth) -> None:
        super().__init__(truth)
        size, modes = self._size, self._size + np.arange(len(self._tunable))
        self.rows = np.r_[self.rows[:size], modes, self.rows[size:], self._first, self._second]
        self.columns = np.r_[self.columns[:size], modes, self.columns[size:], modes, modes]
        self.dressing = self.rows != self.columns

    def hertz(self, felt: FloatArray) -> FloatArray:
        qubits, first, second, modes, direct = self._blocks(felt)
        frequencies = np.concatenate([self._shifted(qubits, first, second), modes])
        links = np.concatenate([self._to_first, self._to_second]).repeat(felt.shape[1], axis=1)
        return np.concatenate([self._elements(frequencies, direct), links])


class TransmonPairs(_Transmons):
    """Each coupler is eliminated exactly, as if its two qubits had no other."""

    def hertz(self, felt: FloatArray) -> FloatArray:
        qubits, first, second, modes, direct = self._blocks(felt)
        own = qubits[self._first], qubits[self._second]
        lower = np.zeros((*modes.shape, 3, 3))
        for level, frequency in enumerate((own[0] + first, own[1] + second, modes)):
            lower[..., level, level] = frequency
        lower[..., 1, 0], lower[..., 2, 0], lower[..., 2, 1] = (
            direct,
            self._to_first,
            self._to_second,
        )
        energies, states = np.linalg.eigh(lower)
        kept = np.argsort(states[..., 2, :] ** 2)[..., :2]
        left, _, right = np.linalg.svd(
            np.take_along_axis(states[..., :2, :], kept[..., None, :], -1)
        )
        turn = left @ right
        pair = (turn * np.take_along_axis(energies, kept, -1)[..., None, :]) @ turn.mT
        frequencies = self._shifted(qubits, pair[..., 0, 0] - own[0], pair[..., 1, 1] - own[1])
        return self._elements(frequencies, pair[..., 0, 1])


def _columns(parts: Sequence[object], *fields: str) -> FloatArray:
    """Of shape (fields, parts, 1), to go with volts (parts, cells)."""
    values = [[getattr(part, field) for part in parts] for field in fields]
    return np.array(values, float).reshape(len(fields), len(parts), 1)
