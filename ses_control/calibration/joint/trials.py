"""The trials that `verify` plays: two programs in one shot, with the return to idle in between.

Counts cannot see the phases that a program gives the qubits as it begins or ends. Between two
programs they can.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.stats import unitary_group

from ses_control.calibration.routine import Rows, Table
from ses_control.compiler import compile_unitary
from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.sequencer import Played, play_program
from ses_control.sequencer.shot import without_pauses
from ses_control.setup import Setup
from ses_control.values.playback import Burst
from ses_control.values.program import Program, Step

CELLS = 24  # in which each program's course is stored


def haar_program(setup: Setup, rng: np.random.Generator) -> Program:
    """On the qubits that are alive. A chip that cannot play every unitary gets random steps."""
    device = setup.device
    alive = np.flatnonzero(device.usable[: device.size])
    U = unitary_group.rvs(len(alive), random_state=rng)
    try:
        use = (alive + 1).tolist()
        return compile_unitary(U, reach=device.reach, use=use, sample_angle=setup.sample_angle)
    except InputError:
        return random_step(device, 0.9, rng) + random_step(device, 0.9, rng)


def random_step(device: Device, theta: float, rng: np.random.Generator) -> Program:
    """Each element uniform within its range, and within ±g_max."""
    K = np.triu(rng.uniform(device.reach.lower.clip(-1), device.reach.upper.clip(max=1)))
    return Program(device.size, (Step(K + np.triu(K, 1).T, theta),))


def elements(device: Device) -> tuple[IntArray, IntArray]:
    """The row and column of each qubit and each coupler."""
    rows, columns = np.array([*((q, q) for q in range(device.size)), *device.graph.pairs]).T
    return rows, columns


def in_pairs(programs: Sequence[Program], setup: Setup) -> list[tuple[Played, Rows]]:
    """Each program after the one before it, in a ring, and what a fit needs to know of the two."""
    device, rate, pairs = setup.device, setup.sample_rate, []
    played = [play_program(program, setup) for program in programs]
    for number, second in enumerate(played):
        first, both = played[number - 1], (programs[number - 1], programs[number])
        wait = first.end - second.begin
        later = [Burst(burst.start + wait, burst.volts) for burst in second.flux]
        assert second.course is not None
        between = first.after + second.before + second.course.plant.turning * wait
        phases = np.array([first.before, between])
        one, other = (p.unitary() * np.exp(-1j * a) for p, a in zip(both, phases, strict=True))
        row: Rows = {
            "unitary": [(other @ one).ravel().view(float)],
            "phases": [phases.ravel()],
            "course": [np.stack([_course(each, device) for each in both], axis=1).ravel()],
            "seconds": [[each.t_qc(device.g_max) for each in both]],
            "whole": (second.end + wait - first.begin) / rate,
        }
        flux = _added([*first.flux, *later], device.parking)
        pairs.append((replace(first, flux=flux, end=second.end + wait), row))
    return pairs


def _course(program: Program, device: Device) -> FloatArray:
    thetas = np.array([step.theta for step in program.steps])
    turned = np.array([step.K[elements(device)] for step in program.steps]).T * thetas
    ends, edges = np.r_[0, np.cumsum(thetas)], np.linspace(0, thetas.sum(), CELLS + 1)
    return np.diff([np.interp(edges, ends, np.r_[0, np.cumsum(each)]) for each in turned])


def _added(bursts: Sequence[Burst], idle: FloatArray) -> tuple[Burst, ...]:
    """The lines are linear, so one program's predistorted tail adds to the next program."""
    start = min(burst.start for burst in bursts)
    volts = np.repeat(idle[:, None], max(burst.stop for burst in bursts) - start, axis=1)
    for burst in bursts:
        volts[:, burst.start - start : burst.stop - start] += burst.volts - idle[:, None]
    return without_pauses(Burst(start, volts), idle)


@dataclass(frozen=True, eq=False)
class Trials:
    """The first axis runs over the rows: each `trial` is played from every qubit in turn."""

    device: Device
    counts: FloatArray
    trial: IntArray
    is_step: BoolArray
    start: IntArray
    unitary: ComplexArray
    phases: FloatArray
    """(rows, 2, qubits), before each program."""
    course: FloatArray
    """(rows, elements, 2, CELLS), the angles turned."""
    seconds: FloatArray
    """(rows, 2), of each program."""
    whole: FloatArray
    """Seconds from the π pulse to the readout."""
    programs: int = 2

    @classmethod
    def of(cls, data: Table, device: Device) -> Self:
        """A table with only the `ideal` occupations of single programs gives no causes."""
        rows, size = len(data["counts"]), device.size
        counts = data["counts"][:, 1:-1] * device.usable[:size].astype(float)
        if "unitary" not in data:
            zeros, unitary = np.zeros(rows, int), np.zeros((rows, size, size), complex)
            unitary[..., 0] = np.sqrt(data["ideal"])
            shapes = (2, size), (len(elements(device)[0]), 2, CELLS), (2,), ()
            phases, course, seconds, whole = (np.zeros((rows, *shape)) for shape in shapes)
            return cls(
                device, counts, np.arange(rows), zeros > 0, zeros,
                unitary, phases, course, seconds, whole, programs=1,
            )  # fmt: skip
        return cls(
            device,
            counts,
            data["trial"].astype(int),
            data["is_step"].astype(bool),
            data["start"].astype(int),
            np.ascontiguousarray(data["unitary"]).view(complex).reshape(rows, size, size),
            data["phases"].reshape(rows, 2, size),
            data["course"].reshape(rows, -1, 2, CELLS),
            data["seconds"],
            data["whole"],
        )

    @cached_property
    def paths(self) -> ComplexArray:
        """Each trial's evolution up to the middle of each cell: (trials, 2·CELLS, n, n)."""
        size, (rows, columns) = self.device.size, elements(self.device)
        each = np.unique(self.trial, return_index=True)[1]
        angles = np.zeros((len(each), 2, CELLS, size, size))
        angles[..., rows, columns] = np.moveaxis(self.course[each], 1, -1)
        energies, states = np.linalg.eigh(angles, "U")
        halves = (states * np.exp(-0.5j * energies[..., None, :])) @ states.mT
        so_far, middles = np.eye(size), []
        for program, cell in np.ndindex(2, CELLS):
            if cell == 0:
                so_far = np.exp(-1j * self.phases[each, program, :, None]) * so_far
            middles.append(halves[:, program, cell] @ so_far)
            so_far = halves[:, program, cell] @ middles[-1]
        return np.stack(middles, axis=1)

    @property
    def states(self) -> ComplexArray:
        """(rows, 2·CELLS, n)"""
        return self.paths[self.trial, :, :, self.start]
