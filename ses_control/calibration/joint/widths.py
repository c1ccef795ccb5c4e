"""The widths of priors, chosen by their marginal likelihood.

So a term that the chip lacks stays at zero. Crosstalk has one width for each distance.
"""

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray


def likeliest_widths(
    x: FloatArray, variances: FloatArray, widths: FloatArray, families: IntArray
) -> FloatArray:
    """One step of MacKay's rule: a family's sum of squares, over how many of it the data decide.

    `x` and `variances` are the posterior's under the present `widths`.
    """
    decided = (1 - variances / widths**2).clip(0)
    squares, counts = (np.bincount(families, each)[families] for each in (x**2, decided))
    # Half a member's worth of the present width holds a family that the data hardly see.
    return np.asarray(np.sqrt((squares + 0.5 * widths**2) / (counts + 0.5)))
