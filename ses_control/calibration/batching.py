"""A routine's points as batches."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ses_control.backend import Backend, Batch, plan_batches
from ses_control.calibration.routine import Point


def even_batches(backend: Backend, points: Sequence[Point]) -> list[Batch]:
    """A point that no batch holds whole is cut into equal parts.

    Each part becomes a row, weighed by the scatter of its own shots. A remainder of two shots that
    happened to agree would outweigh all the rest.
    """
    batches = list(plan_batches(backend, [point[:2] for point in points]))
    cuts = Counter(part.point for batch in batches for part in batch.parts)
    if cuts.total() == len(points):
        return batches
    owners = list(cuts.elements())
    pieces = [
        (points[number].playback, (points[number].shots + piece) // count)
        for number, count in cuts.items()
        for piece in range(count)
    ]
    return [
        replace(batch, parts=tuple(part._replace(point=owners[part.point]) for part in batch.parts))
        for batch in plan_batches(backend, pieces)
    ]
