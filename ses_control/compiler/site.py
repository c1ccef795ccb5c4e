"""The Site: where on a chip a matrix is played, and how its steps become the chip's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.compiler.spectra import same_block
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.values.program import Program, Step
from ses_control.values.reach import Reach


@dataclass(frozen=True, eq=False)
class Site:
    """Row k of a matrix stands for the chip's qubit of index `qubits[k]`."""

    reach: Reach
    qubits: tuple[int, ...]
    sample_angle: float | None = None

    @staticmethod
    def of(
        size: int, reach: Reach | None, use: Sequence[int] | None, sample_angle: float | None
    ) -> "Site":
        """For a matrix of `size`, from the arguments of a public function."""
        if reach is not None and not isinstance(reach, Reach):
            raise InputError(f"reach is a {type(reach).__name__}. Give setup.device.reach.")
        if use is None:
            if reach is not None and reach.size != size:
                raise InputError(
                    f"The matrix is for {size} qubits, but the chip has {reach.size}. "
                    "Say with `use` which of them it stands for."
                )
            return site_at(reach or Reach.complete(size), tuple(range(size)), sample_angle)
        numbers = {int(number) for number in use if isinstance(number, Integral) and number > 0}
        if not len(numbers) == len(use) == size or (reach and max(numbers) > reach.size):
            last = f" to {reach.size}" if reach else ""
            raise InputError(f"use = {list(use)} must list {size} different qubits, from 1{last}.")
        qubits = tuple(int(number) - 1 for number in use)
        return site_at(reach or Reach.complete(max(numbers)), qubits, sample_angle)

    @cached_property
    def own(self) -> Reach:
        return self.reach.among(self.qubits)

    @cached_property
    def is_the_papers(self) -> bool:
        """Whether these qubits are all alive, on a complete graph within ±1."""
        return self.reach.is_complete and bool(self.own.alive.all())

    @cached_property
    def tie(self) -> tuple[int, int] | None:
        """One of these qubits and another, which a coupler that is always on joins."""
        others = np.setdiff1d(np.arange(self.reach.size), self.qubits)
        found = np.argwhere(self.reach.rest[np.ix_(self.qubits, others.tolist())])
        return (self.qubits[found[0, 0]], int(others[found[0, 1]])) if len(found) else None

    def strength(self, matrix: NDArray[Any]) -> float:
        """What K reaches with either sign all over the matrix's blocks, while the rest can be 0."""
        if self.is_the_papers:
            return 1.0
        if self.tie or self.own.rest.any():
            return 0.0
        needed = same_block(matrix) & ~np.diag(~self.own.alive)
        return float(np.minimum(-self.own.lower, self.own.upper)[needed].min(initial=1))

    def step(self, K: FloatArray, theta: float, is_slice: bool = False) -> Step:
        """With every other element of the chip at rest."""
        if self.own is not self.reach:
            K, own = self.reach.rest.copy(), K
            K[np.ix_(self.qubits, self.qubits)] = own
        return Step(K, theta, is_slice, self.reach.detuning_max)

    def placed(self, program: Program) -> Program:
        """A program of these qubits alone as one of the whole chip."""
        if self.own is self.reach:
            return program
        steps = (self.step(step.K, step.theta, step.is_slice) for step in program.steps)
        return Program(self.reach.size, tuple(steps))


# Every point of a sweep is at the same site, and shares what has been worked out about it.
site_at = lru_cache(maxsize=16)(Site)
