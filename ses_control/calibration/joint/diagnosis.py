"""Which errors of which parts best explain what `verify` saw.

Each candidate adds some signal to one element of the Hamiltonian, and so changes the counts to
first order. They are taken greedily, while each stands out from the noise and from the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ses_control.calibration.joint.scoring import Scores
from ses_control.calibration.joint.trials import CELLS, Trials, elements
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

MOST_CAUSES = 6
LEAST_SHARE = 0.04  # of the misfit
MOST_CROSSED = 60  # parts; beyond that, pairs of them are too many to tell apart
SETTLING_CELLS = CELLS / 3
REMEDIES = {
    "offset": "parking", "gain": "joint_fit", "curve": "joint_fit",
    "delay": "line_delay", "settling": "step_response", "crosstalk": "crosstalk",
}  # fmt: skip


class Cause(NamedTuple):
    part: str
    kind: str
    words: str

    @property
    def remedy(self) -> str:
        """The routine that measures it."""
        return REMEDIES[self.kind]


def likely_causes(scores: Scores) -> list[Cause]:
    """Worst first."""
    trials, device = scores.trials, scores.trials.device
    parts = [*device.qubits, *device.couplers]
    by_angle = _by_angle(trials) * scores.weights[:, None, None, None].astype(np.float32)
    signals = _signals(trials)
    columns = [np.einsum("rket,ret->rke", by_angle, signal) for signal in signals.values()]
    labels = [(part, kind, "") for kind in signals for part in parts]
    if len(parts) <= MOST_CROSSED:
        crossed = np.einsum("rket,rst->rkse", by_angle, signals["gain"], optimize=True)
        columns.append((crossed * (1 - np.eye(len(parts)))).reshape(*crossed.shape[:2], -1))
        labels += [(part, "crosstalk", source) for source in parts for part in parts]
    candidates = np.concatenate(columns, axis=-1).reshape(scores.residuals.size, -1)
    missing = -(scores.residuals * scores.weights[:, None]).ravel()
    chosen = _pursue(candidates, missing, scores.freedom.sum())
    sizes = np.linalg.lstsq(candidates[:, chosen], missing)[0]
    return [_cause(*labels[index], size) for index, size in zip(chosen, sizes, strict=True)]


def _by_angle(trials: Trials) -> FloatArray:
    """Of each residual by each angle: (rows, qubits, elements, cells)."""
    (rows, columns), pieces = elements(trials.device), []
    for row, (states, start) in enumerate(zip(trials.states, trials.start, strict=True)):
        unitary = trials.unitary[row]
        phases = np.exp(-1j * np.angle(unitary[:, start]))[:, None]
        onward = phases * unitary @ trials.paths[trials.trial[row]].conj().mT
        both = (
            onward[..., rows] * states[:, None, columns]
            + onward[..., columns] * states[:, None, rows]
        )
        slopes = both.imag * np.where(rows == columns, 1, 2) * np.sqrt(trials.counts[row].sum())
        pieces.append(slopes.transpose(1, 2, 0).astype(np.float32))
    return np.array(pieces)


def _signals(trials: Trials) -> dict[str, FloatArray]:
    """The angle that one unit of each kind of error adds: (rows, elements, cells)."""
    course, cell = trials.course, trials.seconds[:, None, :, None] / CELLS
    lasting = np.broadcast_to(cell, course.shape).copy()
    guards = (trials.whole - trials.seconds.sum(axis=1))[:, None, None] / 4
    lasting[..., 0] += guards
    lasting[..., -1] += guards
    padded = np.pad(course, ((0, 0), (0, 0), (0, 0), (1, 1)))
    # The jump at either end of a program falls wholly into its outer cell.
    padded[..., [0, -1]] = -course[..., [0, -1]]
    signals = {
        "offset": 2 * np.pi * lasting,
        "gain": course,
        "curve": course**2 / (2 * np.pi * trials.device.g_max * cell),
        "delay": (padded[..., :-2] - padded[..., 2:]) / (2 * cell),
        "settling": lfilter([1, -1], [1, -np.exp(-1 / SETTLING_CELLS)], course),
    }
    return {kind: signal.reshape(*course.shape[:2], -1) for kind, signal in signals.items()}


def _pursue(candidates: FloatArray, missing: FloatArray, freedom: float) -> list[int]:
    """Orthogonal matching pursuit."""
    chosen: list[int] = []
    whole, by_chance = missing @ missing, 2 * np.log(candidates.shape[1]) + 10
    floor = 1e-3 * (candidates**2).sum(axis=0) + 1e-30
    while len(chosen) < MOST_CAUSES:
        gains = (missing @ candidates) ** 2 / ((candidates**2).sum(axis=0) + floor)
        best = int(np.argmax(gains))
        if gains[best] <= max(LEAST_SHARE * whole, by_chance * (missing @ missing) / freedom):
            break
        chosen.append(best)
        unit = candidates[:, best] / np.linalg.norm(candidates[:, best])
        missing = missing - unit * (unit @ missing)
        candidates = candidates - np.outer(unit, unit @ candidates)
    return chosen


def _cause(part: str, kind: str, source: str, size: float) -> Cause:
    words = {
        "offset": f"an offset of {show(size, 'Hz', 2)}",
        "gain": f"a gain that is off by {size:+.1%}",
        "curve": f"a curve that bends by {size:+.1%} of g_max",
        "delay": f"a delay of {show(size, 's', 2)}",
        "settling": f"a step that settles from {size:+.1%}",
        "crosstalk": f"crosstalk or pull of {size:+.1%} from {source}",
    }
    return Cause(part, kind, words[kind])
