"""The inner loops of the device model: its tables, and the Jacobian of its steady inverse."""

import numpy as np

from ses_control.dynamics.kernels import Array, compiled


@compiled
def piecewise_cubics(breaks: Array, pieces: Array, at: Array, slope: bool, out: Array) -> None:
    """out[column, batch, part, t] at the volts at[batch, part, t], or its slope.

    `pieces` (parts, pieces, columns, 4) count from their `breaks` (parts, pieces), highest power
    first. The first and the last go on for ever.
    """
    last = breaks.shape[1] - 1
    for batch in range(at.shape[0]):
        for part in range(at.shape[1]):
            piece = 0
            for t in range(at.shape[2]):
                volts = at[batch, part, t]
                while piece < last and volts >= breaks[part, piece + 1]:
                    piece += 1
                while piece > 0 and volts < breaks[part, piece]:
                    piece -= 1
                x = volts - breaks[part, piece]
                for column in range(pieces.shape[2]):
                    c = pieces[part, piece, column]
                    if slope:
                        out[column, batch, part, t] = (3 * c[0] * x + 2 * c[1]) * x + c[2]
                    else:
                        out[column, batch, part, t] = ((c[0] * x + c[1]) * x + c[2]) * x + c[3]


@compiled
def projected_jacobian(
    rows: Array, columns: Array, lines: Array, values: Array, first: Array, second: Array
) -> Array:
    """J[t, line, a] = Σ first[t, :, a]·dH/dV_line·second[t, :, a].

    Entry k of the symmetric dH/dV_lines[k] is values[k, t], at rows[k] and columns[k].
    """
    samples, _, count = first.shape
    jacobian = np.zeros((samples, count, count))
    for t in range(samples):
        for k in range(len(lines)):
            row, column, into = rows[k], columns[k], jacobian[t, lines[k]]
            value = values[k, t] * (0.5 if row == column else 1.0)
            if value != 0:
                left, right = first[t], second[t]
                for a in range(count):
                    into[a] += value * (
                        left[row, a] * right[column, a] + left[column, a] * right[row, a]
                    )
    return jacobian
