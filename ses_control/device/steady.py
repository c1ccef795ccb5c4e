"""Steady volts to the qubits' effective detunings and couplings, and back.

Both have shape (lines, T). The way back starts from each curve's own inverse, which for closed
forms of pairs is the answer, and goes on by Newton's method.
"""

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device.dressing import eliminate_modes
from ses_control.device.hamiltonian import Hamiltonian
from ses_control.device.layout import along_rows, summing
from ses_control.files.units import show

TOLERANCE = 1.0  # Hz
MOST_STEPS = 60
LONGEST_STEP = 0.05  # of a curve's span
TURNING_POINT = 1e-4  # Newton's method starts this share of a curve's range short of its ends
CHUNK_VALUES = 2_000_000


def effective(hamiltonian: Hamiltonian, felt: FloatArray) -> FloatArray:
    matrices = hamiltonian.matrices(hamiltonian.elements(felt))
    if hamiltonian.modes == hamiltonian.qubits:
        return matrices
    return eliminate_modes(matrices, hamiltonian.qubits)[0]


def hertz_at(hamiltonian: Hamiltonian, felt: FloatArray) -> FloatArray:
    if hamiltonian.modes == hamiltonian.qubits:
        return hamiltonian.elements(felt)[..., hamiltonian.layout.line_elements, :]
    return hamiltonian.layout.graph.to_lines(effective(hamiltonian, felt)).mT


def volts_for(hamiltonian: Hamiltonian, hertz: FloatArray, free_shift: bool) -> FloatArray:
    if _is_exact(hamiltonian) or not hertz.size:
        return _start(hamiltonian, hertz, free_shift, exact=True)[0]
    # Programs hold their values for many samples.
    changes = np.r_[True, (np.diff(hertz) != 0).any(axis=0)]
    distinct = hertz[:, changes]
    size = len(hertz) * len(hamiltonian.rows) if hamiltonian.modes > hamiltonian.qubits else 1
    chunks = np.array_split(distinct, 1 + (distinct.shape[1] - 1) * size // CHUNK_VALUES, axis=1)
    solved = [
        _newton(hamiltonian, *_start(hamiltonian, chunk, free_shift, exact=False))
        for chunk in chunks
        if chunk.size
    ]
    return np.concatenate(solved, axis=1)[:, np.cumsum(changes) - 1]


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
    shifting = any(block.kind.shifts(block.numbers) for block in hamiltonian.blocks)
    if not (shifting or hamiltonian.ratios.any() or hamiltonian.constants[:qubits].any()):
        return _alone(hamiltonian, hertz, exact), hertz
    shifts = _shifts(hamiltonian, hertz)
    if free_shift:
        with_couplers_off = _shifts(hamiltonian, np.zeros((len(hertz), 1)))
        hertz = hertz.copy()
        hertz[:qubits] += (shifts - with_couplers_off).mean(axis=0)
    return _alone(hamiltonian, np.r_[hertz[:qubits] - shifts, hertz[qubits:]], exact), hertz


def _shifts(hamiltonian: Hamiltonian, hertz: FloatArray) -> FloatArray:
    """Of the qubits, by couplers that are set for these hertz."""
    felt = _alone(hamiltonian, hertz, exact=False, margin=0)
    detunings = hamiltonian.own_frequencies(felt) - hamiltonian.parking_frequency
    return hertz_at(hamiltonian, felt)[: hamiltonian.qubits] - detunings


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


def _newton(hamiltonian: Hamiltonian, felt: FloatArray, wanted: FloatArray) -> FloatArray:
    longest = np.empty((len(felt), 1))
    for block in hamiltonian.curves:
        longest[block.lines] = LONGEST_STEP * block.kind.span(block.numbers)
    hertz, step, slope = _newton_step(hamiltonian, felt, wanted)
    rising, open_ = slope > 0, np.arange(felt.shape[1])
    solved, closest = felt.copy(), hertz
    step, turns = step.clip(-longest, longest), np.zeros(felt.shape)
    for _ in range(MOST_STEPS):
        unsettled = ~(np.abs(wanted - closest).max(axis=0) <= TOLERANCE)
        if not unsettled.any():
            return solved
        open_, wanted, rising = open_[unsettled], wanted[:, unsettled], rising[:, unsettled]
        closest, step = closest[:, unsettled], step[:, unsettled]
        trial = solved[:, open_] + step
        hertz, onward, slope = _newton_step(hamiltonian, trial, wanted)
        # A line that has passed a turning point of its curve tries a shorter step.
        passed = (slope > 0) != rising
        turns[:, open_] += passed
        kept = ~passed.any(axis=0)
        solved[:, open_[kept]], closest[:, kept] = trial[:, kept], hertz[:, kept]
        step = np.where(kept, onward.clip(-longest, longest), np.where(passed, step / 4, step))
    stuck = turns[:, open_] if turns[:, open_].any() else np.abs(wanted - closest)
    line, sample = np.unravel_index(np.argmax(stuck), stuck.shape)
    offset = hamiltonian.parking_frequency * (line < hamiltonian.qubits)
    raise _out_of_reach(
        hamiltonian, int(line), wanted[line, sample] + offset, closest[line, sample] + offset
    )


def _newton_step(
    hamiltonian: Hamiltonian, felt: FloatArray, wanted: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The hertz at these volts, the step towards those wanted, and each line's own slope."""
    slopes, layout = hamiltonian.slopes(felt), hamiltonian.layout
    if hamiltonian.modes == hamiltonian.qubits:
        # Couplers barely feel the qubits, so they go first, and the qubits undo their shifts.
        own = slopes.element_of == layout.line_elements[slopes.line_of]
        slope = along_rows(summing(slopes.line_of[own], len(felt)), slopes.values[own])
        slope = np.where(slope == 0, TOLERANCE, slope)
        qubits = hamiltonian.qubits
        hertz: FloatArray = slopes.elements[layout.line_elements]
        step: FloatArray = (wanted - hertz) / slope
        left = wanted[:qubits] - hertz[:qubits] - slopes.change(step)[:qubits]
        step[:qubits] += left / slope[:qubits]
        return hertz, step, slope
    matrices, states = eliminate_modes(hamiltonian.matrices(slopes.elements), hamiltonian.qubits)
    hertz = np.asarray(layout.graph.to_lines(matrices).T)
    # The effective Hamiltonian changes by Wᵀ·dH·W, with W the dressed states.
    first, second = (states[..., end] for end in layout.graph.line_elements)
    rows, columns = layout.ends[:, slopes.element_of]
    overlaps = first[:, rows] * second[:, columns] + first[:, columns] * second[:, rows]
    overlaps *= (slopes.values.T * np.where(rows == columns, 0.5, 1))[..., None]
    jacobian = along_rows(summing(slopes.line_of, len(felt)), overlaps).mT
    step = np.linalg.solve(jacobian + TOLERANCE * np.eye(len(felt)), (wanted - hertz).T[..., None])
    return hertz, step[..., 0].T, np.diagonal(jacobian, axis1=1, axis2=2).T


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
