"""A unitary or a state on the region of a chip that it needs, as a mesh or as a searched pulse.

The region holds the qubits that the matrix moves, the fewest that connect them, and any that fixed
couplers tie to them, up to 10 couplers away and 40 qubits in all. Each result is checked on the
whole chip. Inside a long chain of fixed couplers, the detunings may be too small to hold the
excitation in, and that check then fails.
"""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from ses_control.compiler import rotations
from ses_control.compiler.grape import Goal
from ses_control.compiler.mesh import mesh_program, phase_steps
from ses_control.compiler.pulse import Pulse
from ses_control.compiler.region import check_symmetry, region_for
from ses_control.compiler.search import Search
from ses_control.compiler.site import Site
from ses_control.compiler.standard_form import shortest
from ses_control.core.arrays import BoolArray, ComplexArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.values.program import Program
from ses_control.values.reach import Reach

_PROMISED, _TOLERATED = 1e-9, 1e-3
# A pulse must save this share of an exact program's angle, to be worth its many slices.
_WORTHWHILE = 0.97
# Larger detunings, in units of a typical coupling, gain nothing and make the search stiff.
_USEFUL_DETUNING = 8


class Task:
    """The chip's unitary U in the columns that are `occupied`, worked out on a region."""

    def __init__(self, U: ComplexArray, occupied: BoolArray, site: Site, free_rows: bool) -> None:
        self.U, self.occupied, self.free_rows = U, occupied & site.reach.alive, free_rows
        self.rings = region_for((U != 0) & ~np.eye(len(U), dtype=bool), self.occupied, site.reach)
        self.region = Site(site.reach, tuple(self.rings), site.sample_angle)
        self.watching = self.occupied & ~np.isin(np.arange(len(U)), self.region.qubits)
        """Those that only need their phase."""

    def mesh(self) -> Program | None:
        reach, region = self.region.reach, list(self.region.qubits)
        if reach.rest[region].any() or not (reach.upper.diagonal()[region] > 0).all():
            return None
        graph = nx.from_numpy_array(reach.coupled).subgraph(region).copy()
        if self.occupied.sum() == 1:
            source = int(self.occupied.argmax())
            meshes = [rotations.spread(self.U[:, source], source, graph)]
        else:
            meshes = [rotations.along_trees(self.U, graph)]
            if path := rotations.path_through(graph):
                meshes.append(rotations.along_path(self.U, path))
        fewest = min(map(rotations.depth, meshes))
        return shortest(
            mesh_program(mesh, reach, self.occupied, free_rows=self.free_rows)
            for mesh in meshes
            if rotations.depth(mesh) <= 1.5 * fewest
        )

    def searched(self, rival: Program | None, effort: int) -> Program:
        search = self._search()
        limit = math.inf if rival is None else _WORTHWHILE * rival.theta_total
        # Threads cost more than they gain on matrices this small, and would vary the rounding.
        with threadpool_limits(1):
            infidelity, program = self._most_exact(search.attempts(limit, effort))
        if rival is not None:
            return program if infidelity < _PROMISED and program.theta_total < limit else rival
        if infidelity > _TOLERATED:
            self._refuse(search)
        if infidelity > _PROMISED:
            warnings.warn(
                f"Optimal control reaches an infidelity of {infidelity:.1e} on this chip, not "
                f"{_PROMISED:g}, and no exact program exists.",
                SesWarning,
                stacklevel=5,
            )
        return program

    def _most_exact(self, pulses: Iterable[Pulse]) -> tuple[float, Program]:
        """Judged on the whole chip, of which the search has seen only the region."""
        goal, best = self._goal(list(range(len(self.U)))), (1.0, Program(len(self.U)))
        for pulse in pulses:
            program = self.region.placed(pulse.program(self.region.sample_angle))
            program = self._with_watchers(program)
            if (infidelity := goal.infidelity(program.unitary())) < best[0]:
                best = infidelity, program
            if infidelity < _PROMISED:
                break
        return best

    def _goal(self, qubits: list[int]) -> Goal:
        reach = self.region.reach.among(qubits)
        sources = self.occupied[qubits]
        U, same = self.U[np.ix_(qubits, qubits)], np.eye(len(qubits), dtype=complex)
        inputs, outputs = (U.conj().T, same) if self.free_rows else (same, U)
        allowed = reach.upper > reach.lower
        return Goal(inputs[:, sources], outputs[:, sources], allowed, self.free_rows)

    def _search(self) -> Search:
        own, region = self.region.own, list(self.region.qubits)
        sources = np.flatnonzero(self.occupied[region]).tolist()
        columns = self.U[np.ix_(region, region)][:, sources]
        check_symmetry(columns, sources, own, self.free_rows)
        rate = float(np.median(np.maximum(own.upper, -own.lower)[own.coupled]))
        # A lone wave can cross two couplers in a radian, and a whole unitary about one.
        speed = 1.5 if len(sources) == 1 else 1
        guess = (float(own.distances[:, sources][columns != 0].max()) + 0.7 / rate) / speed
        useful = np.where(np.eye(own.size), _USEFUL_DETUNING * rate, np.inf)
        reach = Reach(np.maximum(own.lower, -useful), np.minimum(own.upper, useful), own.alive)
        rings = np.array(list(self.rings.values()))
        return Search(self._goal(region), reach, rate, guess, self.region.sample_angle, rings)

    def _with_watchers(self, program: Program) -> Program:
        """They keep pace with the region's phase by a steady detuning, or else in a last step."""
        if self.free_rows or not self.watching.any():
            return program
        reach, inside = self.region.reach, self.occupied & ~self.watching
        common = np.vdot(self.U[:, inside], program.unitary()[:, inside])
        owed = np.where(self.watching, self.U.diagonal() * common / abs(common), 1)
        detunings = np.diag(-np.angle(owed) / program.theta_total)
        if reach.fault(reach.rest + detunings) is None:
            steps = (replace(step, K=step.K + detunings) for step in program.steps)
            return Program(program.qubits, tuple(steps))
        return program + Program(program.qubits, phase_steps(owed, self.occupied, reach))

    def _refuse(self, search: Search) -> NoReturn:
        cause = (
            "found no program. The controls may be too weak, or unable to break a symmetry"
            if search.is_affordable
            else f"would have to follow {search.reach.size} qubits, which is too many"
        )
        raise InputError(
            f"Fixed couplers or qubits without detuning rule out the exact mesh, and optimal "
            f"control {cause}. Give a Hamiltonian that fits the chip, with each fixed coupler at "
            "the setup's value, or use fewer qubits."
        )
