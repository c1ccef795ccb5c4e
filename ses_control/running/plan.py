"""The Plan: a whole run, checked to its last point before any instrument is touched."""

import hashlib
import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from ses_control.backend import Batch, Resource, create_backend, plan_batches
from ses_control.core.errors import InputError
from ses_control.core.notes import Notes
from ses_control.experiment import CompiledExperiment, Experiment, compile_experiment
from ses_control.experiment.labels import point_label
from ses_control.running.phases.choice import Phases
from ses_control.running.point import Point, Setting, signature
from ses_control.running.progress import progress_bar
from ses_control.sequencer import play_program, shot_of
from ses_control.setup import Setup
from ses_control.storage.stored import REFERENCES
from ses_control.storage.waveforms import Waveforms
from ses_control.storage.writer import Asked
from ses_control.values.playback import Playback

MOST_KEPT_BYTES = 2**27  # of waveforms; the points beyond are worked out again when they are due
TOLERATED_LOSS = 0.05
SHORT_PROGRAM = 30e-9
NOTICEABLE_INFIDELITY = 1e-3
FEWEST_SHOTS = 20  # for a component, however small its weight


class Plan:
    """Given `waveforms`, it plays those, and refuses any program but theirs."""

    def __init__(
        self,
        experiment: Experiment,
        setup: Setup,
        progress: bool = False,
        waveforms: Waveforms | None = None,
    ) -> None:
        self.experiment, self.setup, self.waveforms = experiment, setup, waveforms
        self.notes = Notes()
        self.backend = create_backend(setup)
        """Never opened. It only tells the hardware's limits."""
        with self.notes.collected():
            compiled = compile_experiment(experiment, setup)
            self.phases = Phases(experiment, compiled, setup)
        self.shares = self._shares([part.weight for part in compiled.components])
        self.points = math.prod(len(axis.values) for axis in experiment.axes)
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
        return self.batch_ends[-1]

    def with_waveforms(self, waveforms: Waveforms) -> "Plan":
        plan = Plan(self.experiment, self.setup, waveforms=waveforms)
        plan.notes = self.notes
        return plan

    def batches(self) -> Iterator[tuple[Batch, list[Setting]]]:
        """Each with the setting that each of its parts belongs to."""
        pending: deque[Setting] = deque()
        passed, at_fault = 0, None

        def settings() -> Iterator[Setting]:
            nonlocal at_fault
            references, shots = self.phases.references, self.experiment.shots
            asked = Asked(REFERENCES, references.settings * shots)
            for index, playback in enumerate(references.playbacks()):
                yield Setting(asked, index, playback, shots)
            for number, written in enumerate(self.experiment.points()):
                if number < len(self._kept):
                    point = self._kept[number]
                else:
                    at_fault = None  # the compiler names the place itself
                    compiled = compile_experiment(written, self.setup)
                    at_fault = number
                    point = self._sequenced(number, written, compiled)
                yield from point.settings(self.shares)

        def noted(setting: Setting) -> tuple[Playback, int]:
            pending.append(setting)
            return setting.playback, setting.shots

        try:
            for batch in plan_batches(self.backend, map(noted, settings())):
                for _ in range(batch.parts[0].point - passed):
                    pending.popleft()
                passed, known = batch.parts[0].point, list(pending)
                yield batch, [known[part.point - passed] for part in batch.parts]
        except InputError as error:
            if at_fault is None:
                raise
            axes = self.experiment.axes
            place = f"At {point_label(axes, at_fault)}: " if axes else ""
            raise self.experiment.error(
                ("sweep" if axes else "program",), f"{place}{error}"
            ) from None

    def _sequenced(self, number: int, written: Experiment, compiled: CompiledExperiment) -> Point:
        afresh = lru_cache(maxsize=1)(partial(play_program, setup=self.setup))
        play = afresh if self.waveforms is None else self.waveforms.of
        sequenced = tuple(
            shot_of(play(part.program), self.setup, {part.start: 1}) for part in compiled.components
        )
        point = Point(number, compiled, sequenced, self.phases.at(written, compiled, play))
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
            progress_bar("Checking", "points", self.points, **options) as bar,
        ):
            for batch, settings in self.batches():
                self.batch_ends.append(self.batch_ends[-1] + batch.shots)
                self.duration += batch.duration
                self.peak_usage |= Counter(batch.usage)
                for part in batch.parts:
                    digest.update(signature(part.playback, part.shots))
                digest.update(b"end of batch")
                bar.update(max(0, settings[-1].point.number - bar.n))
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
            StateErrors(*component, self.setup.device).sampling(self.backend)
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
