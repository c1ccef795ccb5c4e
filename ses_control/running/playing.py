"""Playing one batch of a run, or of a dry run."""

from dataclasses import replace

import numpy as np

from ses_control.backend import Backend, Batch, Connection
from ses_control.core.arrays import ComplexArray
from ses_control.storage.record import Record


def random_stream(record: Record, *place: int) -> np.random.Generator:
    """Each `place` has its own, so that a resumed run draws what an unbroken one would."""
    return np.random.default_rng(np.random.SeedSequence(record.seed, spawn_key=place))


def play_batch(
    batch: Batch,
    connection: Connection,
    hardware: Backend,
    record: Record,
    rng: np.random.Generator,
) -> list[ComplexArray]:
    """Each part's IQ points. A dry run's twin gets what the DACs of `hardware` would play."""
    if record.dry_run:
        dacs = hardware.dac_steps(), hardware.carries_rounding
        parts = tuple(part._replace(playback=part.playback.rounded(*dacs)) for part in batch.parts)
        batch = replace(batch, parts=parts)
    return connection.play(batch, rng)
