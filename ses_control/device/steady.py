"""Steady volts to the qubits' effective detunings and couplings, and back.

Both have shape (lines, T). The way back starts from each curve's own inverse, which for closed
forms of pairs is the answer, and goes on by Newton's method.
"""

from functools import lru_cache

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device.dressing import eliminate_modes
from ses_control.device.hamiltonian import Hamiltonian
from ses_control.device.layout import along_rows, summing
from ses_control.files.units import show

TOLERANCE = 1.0  # Hz
LEAST_SLOPE = 1.0  # Hz per volt, which keeps a step finite at a turning point
MOST_STEPS = 60
LONGEST_STEP = 0.05  # of a curve's span
TURNING_POINT = 1e-4  # Newton's method starts this share of a curve's range short of its ends
CHUNK_VALUES = 500_000


def effective(hamiltonian: Hamiltonian, felt: FloatArray) -> FloatArray:
    matrices = hamiltonian.matrices(hamiltonian.elements(felt))
    if hamiltonian.modes == hamiltonian.qubits:
        return matrices
    return eliminate_modes(matrices, hamiltonian.qubits)[0]


def hertz_at(hamiltonian: Hamiltonian, felt: FloatArray) -> FloatArray:
    return _hertz_and_states(hamiltonian, hamiltonian.elements(felt))[0]


def volts_for(
    hamiltonian: Hamiltonian, hertz: FloatArray, free_shift: bool, tolerance: float
) -> FloatArray:
    if _is_exact(hamiltonian) or not hertz.size:
        return _start(hamiltonian, hertz, free_shift, exact=True)[0]
    # Programs hold their values for many samples.
    changes = np.r_[True, (np.diff(hertz) != 0).any(axis=0)]
    distinct, solved = np.flatnonzero(changes), []
    chunks = 1 + (len(distinct) - 1) * len(hertz) * hamiltonian.modes // CHUNK_VALUES
    for chunk in np.array_split(distinct, min(chunks, len(distinct))):
        felt, wanted = _start(hamiltonian, hertz[:, chunk], free_shift, exact=False)
        solved.append(_newton(hamiltonian, felt, wanted, tolerance))
    return np.concatenate(solved, axis=1)[:, np.cumsum(changes) - 1]


def common_shift(hamiltonian: Hamiltonian, hertz: FloatArray) -> FloatArray:
    return np.asarray(_shifts(hamiltonian, hertz).mean(axis=0) - _shift_when_off(hamiltonian))


def start(hamiltonian: Hamiltonian, hertz: FloatArray) -> FloatArray:
    """Rough volts, from each curve on its own. What is out of reach stops at the curve's end."""
    return _alone(hamiltonian, hertz, exact=False)


def _is_exact(hamiltonian: Hamiltonian) -> bool:
    closed = all(block.kind.EXACT for block in hamiltonian.curves)
    return closed and not (hamiltonian.corrections or hamiltonian.exponents.any())


def _start(
    hamiltonian: Hamiltonian, hertz: FloatArray, free_shift: bool, exact: bool
) -> tuple[FloatArray, FloatArray]:
    """Volts from each curve's own inverse, and the hertz that they are meant to give."""
    qubits = hamiltonian.qubits
    if not hamiltonian.shifts:
        return _alone(hamiltonian, hertz, exact), hertz
    shifts = _shifts(hamiltonian, hertz)
    if free_shift:
        hertz = hertz.copy()
        hertz[:qubits] += shifts.mean(axis=0) - _shift_when_off(hamiltonian)
    return _alone(hamiltonian, np.r_[hertz[:qubits] - shifts, hertz[qubits:]], exact), hertz


def _shifts(hamiltonian: Hamiltonian, hertz: FloatArray) -> FloatArray:
    """Of the qubits, by couplers that are set for these hertz."""
    qubits = hamiltonian.qubits
    elements, own = hamiltonian.elements_and_own(_alone(hamiltonian, hertz, exact=False, margin=0))
    return (
        _hertz_and_states(hamiltonian, elements)[0][:qubits] - own + hamiltonian.parking_frequency
    )


@lru_cache(maxsize=4)
def _shift_when_off(hamiltonian: Hamiltonian) -> float:
    return float(_shifts(hamiltonian, np.zeros((len(hamiltonian.origins), 1))).mean())


def _hertz_and_states(
    hamiltonian: Hamiltonian, elements: FloatArray
) -> tuple[FloatArray, FloatArray | None]:
    """With modes, also the qubits' dressed states (..., T, modes, n)."""
    if hamiltonian.modes == hamiltonian.qubits:
        return elements[..., hamiltonian.layout.line_elements, :], None
    matrices, states = eliminate_modes(hamiltonian.matrices(elements), hamiltonian.qubits)
    return hamiltonian.layout.graph.to_lines(matrices).mT, states


def _alone(
    hamiltonian: Hamiltonian, hertz: FloatArray, exact: bool, margin: float = TURNING_POINT
) -> FloatArray:
    """Each curve's inverse. Beyond its ends an `exact` one is refused, and others stop short."""
    volts = np.empty(hertz.shape)
    for block in hamiltonian.curves:
        wanted = hertz[block.lines]
        wanted = (
            wanted + hamiltonian.parking_frequency * (block.lines < hamiltonian.qubits)[:, None]
        )
        low, high = block.kind.ends(block.numbers)
        inset = np.nan_to_num(high - low, posinf=0) * margin * (not exact)
        within = wanted.clip(low + inset, high - inset)
        if exact and (beyond := np.abs(within - wanted) > TOLERANCE).any():
            part, sample = np.argwhere(beyond)[0]
            line = block.lines[part]
            raise _out_of_reach(hamiltonian, line, wanted[part, sample], within[part, sample])
        volts[block.lines] = block.kind.volts_for(block.numbers, within)
    return volts + hamiltonian.origins


def _newton(
    hamiltonian: Hamiltonian, felt: FloatArray, wanted: FloatArray, tolerance: float
) -> FloatArray:
    """Samples leave the work as they settle. `open_` are the others."""
    longest = np.empty((len(felt), 1))
    for block in hamiltonian.curves:
        longest[block.lines] = LONGEST_STEP * block.kind.span(block.numbers)
    solved, closest, open_ = felt.copy(), wanted.copy(), np.arange(felt.shape[1])
    steps, turns, directions = np.zeros((3, *felt.shape))
    for _ in range(MOST_STEPS):
        trial = solved[:, open_] + steps[:, open_]
        hertz, states = _hertz_and_states(hamiltonian, hamiltonian.elements(trial))
        left = ~(np.abs(wanted[:, open_] - hertz).max(axis=0) <= tolerance)
        solved[:, open_[~left]] = trial[:, ~left]
        if not left.any():
            return solved
        open_, trial, hertz = open_[left], trial[:, left], hertz[:, left]
        states = None if states is None else states[left]
        onward, slope = _newton_step(hamiltonian, trial, states, wanted[:, open_] - hertz)
        # A line that has passed a turning point of its curve goes back, for a shorter step.
        passed = slope * directions[:, open_] < 0
        turns[:, open_] += passed
        steps[:, open_] /= np.where(passed, 4, 1)
        kept = ~passed.any(axis=0)
        at = open_[kept]
        solved[:, at], closest[:, at], directions[:, at] = (
            trial[:, kept],
            hertz[:, kept],
            slope[:, kept],
        )
        steps[:, at] = onward[:, kept].clip(-longest, longest)
    stuck = (turns if turns[:, open_].any() else np.abs(wanted - closest))[:, open_]
    line, place = np.unravel_index(np.argmax(stuck), stuck.shape)
    offset = hamiltonian.parking_frequency * (line < hamiltonian.qubits)
    at = line, open_[place]
    raise _out_of_reach(hamiltonian, int(line), wanted[at] + offset, closest[at] + offset)


def _newton_step(
    hamiltonian: Hamiltonian, felt: FloatArray, states: FloatArray | None, lacking: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The volts that add the hertz `lacking`, to first order, and each line's own slope."""
    slopes, layout, qubits = hamiltonian.slopes(felt), hamiltonian.layout, hamiltonian.qubits
    if states is None:
        # Couplers barely feel the qubits, so they go first, and the qubits undo their shifts.
        own = slopes.element_of == layout.line_elements[slopes.line_of]
        slope = along_rows(summing(slopes.line_of[own], len(felt)), slopes.values[own])
        slope = np.where(slope == 0, LEAST_SLOPE, slope)
        step = lacking / slope
        step[:qubits] += (lacking[:qubits] - slopes.change(step)[:qubits]) / slope[:qubits]
        return step, slope
    from ses_control.device.kernels import projected_jacobian  # closed forms never need numba

    # The effective Hamiltonian changes by Wᵀ·dH·W, with W the dressed states.
    first, second = (np.take(states, end, axis=-1) for end in layout.graph.line_elements)
    rows, columns = np.ascontiguousarray(layout.ends[:, slopes.element_of])
    values = np.ascontiguousarray(slopes.values)
    jacobian = projected_jacobian(rows, columns, slopes.line_of, values, first, second).mT
    solution = np.linalg.solve(jacobian + LEAST_SLOPE * np.eye(len(felt)), lacking.T[..., None])
    return solution[..., 0].T, np.diagonal(jacobian, axis1=1, axis2=2).T


def _out_of_reach(hamiltonian: Hamiltonian, line: int, wanted: float, end: float) -> InputError:
    name = hamiltonian.layout.graph.flux_lines[line]
    if line >= hamiltonian.qubits:
        return InputError(
            f"{name} cannot reach {show(wanted, 'Hz')}: its curve ends at {show(end, 'Hz')}. "
            "Lower g_max, or narrow its range."
        )
    side, remedy = ("tops", "Lower") if wanted > end else ("bottoms", "Raise")
    return InputError(
        f"{name} cannot be tuned to {show(wanted, 'Hz')}: its arc {side} out at "
        f"{show(end, 'Hz')}. {remedy} parking_frequency or its idle_frequency, or lower g_max."
    )
