"""Which qubits are found excited in each shot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.dynamics.kernels import Array, compiled


@dataclass(frozen=True, eq=False)
class Ending:
    """The chip before its closing pulses, or at the readout if it has none."""

    densities: Sequence[ComplexArray]
    """Of the ground state and the n qubits, one for each qubit that was driven."""
    strays: FloatArray
    """The chance that heat or crosstalk excited each of the other qubits."""
    landings: FloatArray
    """The chance that such an excitation ends on a qubit (row), by where it began (column)."""
    coherences: ComplexArray
    """What crosstalk adds to each qubit's ρ₁₀."""
    closing: ComplexArray | None
    """For each qubit the operator E, with P(1) = tr(E·ρ)."""

    @cached_property
    def populations(self) -> FloatArray:
        """A row for each density. Where it meets what crosstalk excited, the two interfere."""
        rows = np.zeros((len(self.densities), len(self.strays) + 1))
        for row, density in zip(rows, self.densities, strict=True):
            row += density.diagonal().real
            row[1:] += 2 * (density[0, 1:] * self.coherences).real
        return rows.clip(0)

    def excited(self) -> FloatArray:
        """The chance of each qubit, with excitations taken not to meet."""
        ones = self.populations[:, 1:].sum(axis=0) + self.landings @ self.strays
        if self.closing is None:
            return np.asarray(ones)
        coherences = self.coherences + sum(density[1:, 0] for density in self.densities)
        effects = self.closing
        chances = effects[:, 0, 0] * (1 - ones) + effects[:, 1, 1] * ones
        return np.asarray((chances + 2 * effects[:, 0, 1] * coherences).real)

    def draw(self, shots: int, rng: np.random.Generator) -> BoolArray:
        """Of shape (shots, qubits)."""
        excited = np.zeros((shots, len(self.strays)), bool)
        if self.closing is not None:
            self._draw_turned(self.closing, excited, rng)
            return excited
        origins, every = np.divmod(np.arange(len(self.densities) * shots), shots)
        _place(self.populations, origins, every, rng.random((2, len(every))), excited)
        if self.strays.any():
            hit = np.flatnonzero(rng.random(excited.size) < np.tile(self.strays, shots))
            hit, origins = np.divmod(hit, len(self.strays))
            levels = np.zeros((len(self.strays), len(self.strays) + 1))
            levels[:, 0], levels[:, 1:] = 1 - self.landings.sum(axis=0), self.landings.T
            _place(levels, origins, hit, rng.random((2, len(hit))), excited)
        return excited

    def _draw_turned(
        self, effects: ComplexArray, excited: BoolArray, rng: np.random.Generator
    ) -> None:
        """Each qubit is drawn jointly with the excitation that it holds most of.

        What it holds of the others enters by its mean: as a flip, and as a coherence.
        """
        shares = self.populations[:, 1:]
        owners = shares.argmax(axis=0)
        for owner, density in enumerate(self.densities):
            qubits = np.flatnonzero(owners == owner)
            flips = (shares.sum(axis=0) - shares[owner] + self.landings @ self.strays)[qubits]
            others = self.coherences + sum(each[1:, 0] for each in self.densities) - density[1:, 0]
            own = np.ascontiguousarray(effects[qubits] * (1 - flips[:, None, None]))
            shift = 2 * (effects[qubits, 0, 1] * others[qubits]).real
            for level in (0, 1):
                own[:, level, level] += flips * effects[qubits, 1 - level, 1 - level] + shift
            levels = np.append(0, qubits + 1)
            reduced = density[levels[:, None], levels]
            reduced[0, 0] += 1 - reduced.trace()
            excited[:, qubits] = _measure_in_turn(
                np.ascontiguousarray(reduced), own, rng.random((len(excited), len(qubits)))
            )


@compiled
def _place(levels: Array, origins: Array, shots: Array, uniform: Array, excited: Array) -> None:
    """Add excitations to shots, each by its row of `levels`. A qubit that is taken is passed by."""
    for index in range(len(shots)):
        chances, taken = levels[origins[index]], excited[shots[index]]
        qubit, left = -1, uniform[0, index] - chances[0]
        while left >= 0 and qubit + 1 < len(taken):
            qubit += 1
            left -= chances[qubit + 1]
        if qubit >= 0 and taken[qubit]:
            qubit = _free_qubit(chances, taken, uniform[1, index], qubit)
        if qubit >= 0 and left < 0:
            taken[qubit] = True


@compiled
def _free_qubit(chances: Array, taken: Array, uniform: float, otherwise: int) -> int:
    left = 0.0
    for qubit in range(len(taken)):
        left += 0.0 if taken[qubit] else uniform * chances[qubit + 1]
    for qubit in range(len(taken)):
        left -= 0.0 if taken[qubit] else chances[qubit + 1]
        if left < 0:
            return qubit
    return otherwise


@compiled
def _measure_in_turn(density: Array, effects: Array, uniform: Array) -> Array:
    """Measure qubit after qubit. The rest stay within the ground state and one excitation.

    Of their state the column ρⱼ₀ changes, and the block ρⱼₖ only by one factor.
    """
    shots, size = uniform.shape
    found = np.empty((shots, size), np.bool_)
    column = np.empty(size + 1, np.complex128)
    for shot in range(shots):
        for level in range(size + 1):
            column[level] = density[level, 0]
        factor = 1.0
        for level in range(1, size + 1):
            effect = effects[level - 1]
            low, high, cross = effect[0, 0].real, effect[1, 1].real, effect[0, 1]
            here = factor * density[level, level].real
            chance = low * (1 - here) + high * here + 2 * (cross * column[level]).real
            found[shot, level - 1] = uniform[shot, level - 1] < chance
            if not found[shot, level - 1]:
                low, cross, chance = 1 - low, -cross, 1 - chance
            handed = cross.conjugate() * (factor / chance)
            for later in range(level + 1, size + 1):
                column[later] = column[later] * (low / chance) + handed * density[later, level]
            factor *= low / chance
    return found
