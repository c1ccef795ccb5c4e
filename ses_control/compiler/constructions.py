"""Which construction each method takes, on the chip at hand.

The closed forms need a coupler of either sign on every pair that the matrix joins.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.compiler.checks import Method
from ses_control.compiler.decompositions import aba, aba_on_best_branches, fewest_radians, one_step
from ses_control.compiler.grape import Goal
from ses_control.compiler.linear import linear_program, linear_unitary
from ses_control.compiler.one_step_state import one_step_state
from ses_control.compiler.optimal import optimal
from ses_control.compiler.routing import routed
from ses_control.compiler.site import Site
from ses_control.compiler.spectra import is_symmetric, same_block, unitary_spectrum
from ses_control.compiler.standard_form import shortest
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError
from ses_control.values.program import Program

_THE_PAPERS = ("aba", "linear")


def unitary_program(
    U: ComplexArray,
    site: Site,
    method: Method,
    *,
    free_rows: bool = False,
    rival: Program | None = None,
) -> Program:
    """With `free_rows`, each qubit may end with any phase. `rival` makes U on the paper's chip."""

    def closed_form() -> Program:
        if is_symmetric(U):
            program = one_step(U)
        elif method in _THE_PAPERS:
            program = aba(*unitary_spectrum(U))
        else:
            program = fewest_radians(U, free_rows=free_rows)
        return program if rival is None else shortest([rival, program])

    def goal() -> Goal:
        return Goal(U.conj().T, np.eye(len(U), dtype=complex), same_block(U), free_rows)

    route = partial(routed, U, free_rows=free_rows)
    return _chosen(site, method, site.strength(U), closed_form, goal, route)


def state_program(psi: ComplexArray, site: Site, method: Method) -> Program:
    """From the site's first qubit."""
    if not psi[1:].any():
        return Program(site.reach.size)
    first = np.eye(len(psi), 1, dtype=complex)
    used = (np.abs(first[:, 0]) + np.abs(psi) > 0) | (method in _THE_PAPERS)
    joined = np.outer(used, used)

    def closed_form() -> Program:
        if method == "aba":
            return aba_on_best_branches(*unitary_spectrum(linear_unitary(psi)))
        return linear_program(psi) if method == "linear" else one_step_state(psi)

    goal, route = partial(Goal, first, psi[:, None], joined), partial(routed, psi[:, None])
    return _chosen(site, method, site.strength(joined), closed_form, goal, route)


def best_source(psi: ComplexArray, site: Site) -> int:
    """Where to start from: the first qubit alive if one step will do, or else the most central."""
    first, support = int(site.own.alive.argmax()), psi != 0
    joined = support | (np.arange(len(psi)) == first)
    if site.strength(np.outer(joined, joined)):
        return first
    holders = np.flatnonzero(support)
    places = np.take(site.qubits, holders)
    farthest = site.reach.distances[np.ix_(places, places)].max(axis=1)
    return int(holders[np.lexsort((-np.abs(psi[holders]), farthest))[0]])


def _chosen(
    site: Site,
    method: Method,
    strength: float,
    closed_form: Callable[[], Program],
    goal: Callable[[], Goal],
    route: Callable[..., Program],
) -> Program:
    if method in _THE_PAPERS and not strength:
        raise InputError(
            f"method: {method} needs a tunable coupler of either sign on every pair of its qubits, "
            "and none of them dead. This chip lacks that. Use auto, or mesh for an exact program."
        )
    if method == "mesh" or not strength:
        return route(site, method)
    exact = closed_form()
    if strength == 1:
        return site.placed(
            optimal(goal(), exact, site.sample_angle) if method == "optimal" else exact
        )
    steps = (
        replace(step, K=step.K * strength, theta=step.theta / strength) for step in exact.steps
    )
    slowed = site.placed(Program(exact.qubits, tuple(steps)))
    return slowed if method in _THE_PAPERS else route(site, method, known=slowed)
