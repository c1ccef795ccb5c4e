"""Long steps are refined with their middles cut out, so that their length costs nothing.

Once the lines have settled, the chip feels just what is scheduled. Each edge is made to cancel its
own error, and then any length of plateau can go between the edges. They always play at the full
level, and a slight dip in the middle takes up the part of a sample. So all the long points of a
time sweep have the same edges, which are refined once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.sequencer.course import Course
from ses_control.sequencer.placement import Placed, render
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.refinement import Refined, refine, section_targets

SHORTEST_MIDDLE = 8  # samples; in fewer, the dip would have edges of its own


@dataclass(frozen=True)
class _Abridged:
    """All that the refinement depends on, in a form that can be a key."""

    plant: Plant
    hertz: bytes
    cuts: tuple[int, ...]
    share: float


def refine_edges(
    placed: Sequence[Placed], plant: Plant, share: float
) -> tuple[Refined, Course] | None:
    """The refined edges, and the whole course made of them; `None` if no middle can be cut out."""
    if plant.has_strays or (settling := plant.settling) is None:
        return None
    short, cuts, middles, stop = [], [], [], 0
    for step in placed:
        kept = 2 * settling + step.edge
        if step.width >= kept + SHORTEST_MIDDLE:
            middles.append(_middle(step, step.width - kept))
            step = step._replace(amplitude=1.0, width=kept)
            cuts.append(stop + step.gap + step.edge + settling)
        short.append(step)
        stop += step.samples
    if not cuts:
        return None
    hertz = render(short, plant.sample_rate, plant.device.graph).hertz
    refined = _refined(_Abridged(plant, hertz.tobytes(), tuple(cuts), share))
    course, inserted = refined.framed, np.hstack(middles)
    places = np.repeat(np.add(cuts, course.margin), [middle.shape[1] for middle in middles])
    inserted = np.where(plant.device.usable[:, None], inserted, plant.rest[:, None])
    controls = np.insert(course.controls, places, inserted, axis=1)
    return refined, replace(course, controls=controls).turned(plant.common_phase(inserted))


def _middle(step: Placed, samples: int) -> FloatArray:
    dip = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 2
    surplus = step.width * (1 - step.amplitude)
    return np.outer(step.level, 1 - surplus * dip / dip.sum())


@lru_cache(maxsize=16)
def _refined(abridged: _Abridged) -> Refined:
    plant = abridged.plant
    hertz = np.frombuffer(abridged.hertz).reshape(len(plant.rest), -1)
    course, targets = Course.around(hertz, plant), section_targets(hertz, abridged.cuts, plant)
    cuts = [course.margin + cut for cut in abridged.cuts]
    return refine(course, targets, abridged.share, cuts=cuts)
