"""The Plan: a whole run, checked to its last point before any instrument is touched."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.backend import Batch, Resource, create_backend, plan_batches
from ses_control.core.errors import InputError
from ses_control.core.notes import Notes
from ses_control.experiment import CompiledExperiment, Experiment, compile_experiment
from ses_control.experiment.labels import point_label
from ses_control.running.progress import progress_bar
from ses_control.sequencer import Sequenced, sequence
from ses_control.setup import Setup
from ses_control.values.playback import Playback

MOST_KEPT_BYTES = 2**27  # of waveforms; the points beyond are worked out again when they are due
POINT_OVERHEAD = 4096  # bytes
TOLERATED_LOSS = 0.05
SHORT_PROGRAM = 30e-9
NOTICEABLE_INFIDELITY = 1e-3
FEWEST_SHOTS = 20  # for a component, however small its weight


@dataclass(frozen=True, eq=False)
class Point:
    number: int
    compiled: CompiledExperiment
    sequenced: tuple[Sequenced, ...]

    @property
    def samples(self) -> int:
        return max(each.schedule.samples for each in self.sequenced)

    @property
    def nbytes(self) -> int:
        arrays = [step.K for part in self.compiled.components for step in part.program.steps]
        for each in self.sequenced:
            arrays += [each.schedule.hertz, *(burst.volts for burst in each.playback.flux)]
        return POINT_OVERHEAD * len(self.sequenced) + sum(array.nbytes for array in arrays)


class Plan:
    """A part's `point` in these batches counts components: divide by `len(shares)`."""

    def __init__(self, experiment: Experiment, setup: Setup, progress: bool = False) -> None:
        self.experiment, self.setup = experiment, setup
        self.notes = Notes()
        self.backend = create_backend(setup)
        """Never opened. It only tells the hardware's limits."""
        with self.notes.collected():
            weights = [part.weight for part in compile_experiment(experiment, setup).components]
        self.shares = self._shares(weights)
        self.points = math.prod(len(axis.values) for axis in experiment.axes)
        self.ideals = np.empty((self.points, setup.device.size))
        self.longest: Point
        self._kept: list[Point] = []
        self._room = MOST_KEPT_BYTES

        self.batch_ends: list[int] = [0]
        """The shots taken after 0, 1, 2, … batches."""
        self.duration = 0.0
        self.peak_usage: Counter[Resource] = Counter()
        self.fingerprint = self._check(progress)
        """Of every waveform, and of how the shots fall into batches."""
        self._check_rounding()

    @property
    def shots(self) -> int:
        return self.points * self.experiment.shots

    def batches(self) -> Iterator[Batch]:
        at_fault: int | None = None

        def playbacks() -> Iterator[tuple[Playback, int]]:
            nonlocal at_fault
            for number, asked in enumerate(self.experiment.points()):
                if number < len(self._kept):
                    point = self._kept[number]
                else:
                    at_fault = None  # the compiler names the place itself
                    compiled = compile_experiment(asked, self.setup)
                    at_fault = number
                    point = self._sequenced(number, compiled)
                yield from zip(
                    (each.playback for each in point.sequenced), self.shares, strict=True
                )

        try:
            yield from plan_batches(self.backend, playbacks())
        except InputError as error:
            if at_fault is None:
                raise
            axes = self.experiment.axes
            place = f"At {point_label(axes, at_fault)}: " if axes else ""
            raise self.experiment.error(
                ("sweep" if axes else "program",), f"{place}{error}"
            ) from None

    def _sequenced(self, number: int, compiled: CompiledExperiment) -> Point:
        parts = compiled.components
        point = Point(
            number, compiled, tuple(sequence(p.program, self.setup, p.start) for p in parts)
        )
        self.ideals[number] = compiled.ideal
        if number == 0 or point.samples >= self.longest.samples:
            self.longest = point
        if number == len(self._kept) and self._room > 0:
            self._kept.append(point)
            self._room -= point.nbytes
        return point

    def _check(self, progress: bool) -> str:
        digest = hashlib.sha256()
        options = {"delay": 2, "leave": False, "disable": not progress}
        with (
            self.notes.collected(),
            progress_bar("Checking", "shots", self.shots, **options) as bar,
        ):
            for batch in self.batches():
                self.batch_ends.append(self.batch_ends[-1] + batch.shots)
                self.duration += batch.duration
                self.peak_usage |= Counter(batch.usage)
                for part in batch.parts:
                    digest.update(_signature(part.playback, part.shots))
                digest.update(b"end of batch")
                bar.update(batch.shots)
        return digest.hexdigest()

    def check_loss(self, lost: float) -> None:
        """Occupations are of the shots that kept the excitation, so they hide a poor π pulse."""
        device, duration = self.setup.device, self.longest.samples / self.setup.sample_rate
        decayed = -math.expm1(-duration / device.column("t1").min())
        shot_noise = 3 / math.sqrt(self.experiment.shots)
        if device.calibrated and lost > 2 * decayed + shot_noise + TOLERATED_LOSS:
            self.notes.add(
                f"{lost:.0%} of the shots lost the excitation, far more than T1 explains. "
                "Check the π pulse, the qubits' frequencies and the readout."
            )

    def _check_rounding(self) -> None:
        """Half a DAC step is nothing for a short program, but its phase adds up in a long one."""
        point = self.longest
        if point.samples / self.setup.sample_rate < SHORT_PROGRAM:
            return
        from ses_control.running.budget import StateErrors  # loads numba

        infidelity = max(
            StateErrors(*component, self.setup.device).sampling(self.backend.dac_steps())
            for component in zip(point.compiled.components, point.sequenced, strict=True)
        )
        if infidelity > NOTICEABLE_INFIDELITY:
            self.notes.add(
                f"Whole DAC steps cost the longest program an infidelity near {infidelity:.1g}. "
                "Shorten it, or attenuate the flux lines so that they use more of the DAC's range."
            )

    def _shares(self, weights: Sequence[float]) -> list[int]:
        """In proportion to the weights, as far as whole shots and FEWEST_SHOTS allow."""
        shots = self.experiment.shots
        if shots < len(weights):
            raise self.experiment.error(
                ("shots",),
                f"shots = {shots} cannot be shared among the {len(weights)} components of the "
                f"mixed state. Take at least {len(weights)}.",
            )
        fewest = min(FEWEST_SHOTS, shots // len(weights))
        wanted = np.maximum(np.multiply(weights, shots) - fewest, 1e-9)
        edges = np.round(np.cumsum(wanted) / wanted.sum() * (shots - fewest * len(weights)))
        return [fewest + int(share) for share in np.diff(edges, prepend=0)]


def _signature(playback: Playback, shots: int) -> bytes:
    """To a microvolt, so that the last digits of a float do not count."""
    pieces = [(0, playback.idle), *((burst.start, burst.volts) for burst in playback.flux)]
    for qubit, tones in playback.drive.items():
        pieces += [(qubit, np.r_[tone.start, tone.envelope].view(float)) for tone in tones]
    digest = hashlib.sha256(f"{shots} {playback.readout.start} {playback.period}".encode())
    for start, volts in pieces:
        digest.update(str(start).encode() + np.round(volts * 1e6).astype("<i8").tobytes())
    return digest.digest()
