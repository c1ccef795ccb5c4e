"""Any unitary or state on any chip: by optimal control, or else by the exact mesh."""

import numpy as np

from ses_control.compiler.checks import Method
from ses_control.compiler.site import Site
from ses_control.compiler.standard_form import shortest
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError
from ses_control.values.program import Program

# An amplitude below this costs no infidelity that a double can hold.
_NEGLIGIBLE = 1e-9
_EFFORTS = {"auto": (1,), "optimal": (1, 3)}


def routed(
    columns: ComplexArray,
    site: Site,
    method: Method,
    *,
    free_rows: bool = False,
    known: Program | None = None,
) -> Program:
    """A program whose unitary on the site begins with `columns`: all of them, or a state's one.

    `known` is an exact program that it has to beat.
    """
    size, sources = site.reach.size, list(site.qubits[: columns.shape[1]])
    U = np.eye(size, dtype=complex)
    U[np.ix_(site.qubits, sources)] = np.where(np.abs(columns) > _NEGLIGIBLE, columns, 0)
    occupied = np.isin(np.arange(size), sources)
    moves = (U != 0) & ~np.eye(size, dtype=bool)
    phases = U.diagonal()[occupied & site.reach.alive]
    if not moves.any() and (free_rows or np.abs(phases - phases[:1]).max(initial=0) < _NEGLIGIBLE):
        return Program(size)
    from ses_control.compiler.task import Task  # loads networkx

    task = Task(U, occupied, site, free_rows)
    exact = [program for program in (known, task.mesh()) if program is not None]
    best = shortest(exact) if exact else None
    if method == "mesh" and best is None:
        raise InputError(
            "method: mesh needs couplers that can be turned off and qubits that can be detuned. "
            "Use auto."
        )
    if best is not None and (method == "mesh" or not moves.any()):
        return best
    for effort in _EFFORTS[method]:
        best = task.searched(best, effort)
    assert best is not None
    return best
