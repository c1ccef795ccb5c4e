"""Measuring one routine: round after round, each stored batch by batch and then fitted."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ses_control.backend import Connection
from ses_control.backend.batches import Batch
from ses_control.calibration import records
from ses_control.calibration.batching import even_batches
from ses_control.calibration.outcome import attempt
from ses_control.calibration.plan import Task
from ses_control.calibration.progress import Display
from ses_control.calibration.routine import Attempt, Point, Routine
from ses_control.core.errors import InputError
from ses_control.core.news import tell
from ses_control.sequencer.voltage_limits import check_voltages
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name

MOST_FOLLOW_UPS = 30


@dataclass
class Rounds:
    """`stored` holds the batches of an interrupted try, which are not played again.

    `entropy` is the seed, and the routine's place in its plan.
    """

    task: Task
    setup: Setup
    connection: Connection
    display: Display
    entropy: tuple[int, ...]
    keep: Callable[[records.Columns], None]
    stored: records.Columns | None = None

    attempts: dict[str, Attempt] = field(default_factory=dict, init=False)
    notes: dict[str, str] = field(default_factory=dict, init=False)
    """By target, what the instruments kept the routine from."""
    shots: int = field(default=0, init=False)
    lab_time: float = field(default=0.0, init=False)
    _pieces: list[records.Columns] = field(default_factory=list, init=False)

    def run(self, targets: Sequence[str]) -> None:
        """Raises `InputError` if not even the first round can be played."""
        routine = self.task.routine
        if not routine.measures:
            self.attempts = {t: attempt(routine, {}, t, self.setup.device) for t in targets}
        points, batches = self._plan(partial(routine.acquire, self.setup, targets, self._rng(0)))
        for number in range(MOST_FOLLOW_UPS + 1):
            if not batches:
                return
            self._fit(self._play(points, batches, number))
            state = self.setup, dict(self.attempts), number + 1, self._rng(0, number + 1)
            try:
                points, batches = self._plan(partial(routine.follow_up, *state))
            except InputError as error:
                self.notes |= dict.fromkeys(targets, f"It could not look further: {error}")
                return

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self.entropy, *purpose])

    def _plan(self, make: Callable[[], Iterable[Point]]) -> tuple[list[Point], list[Batch]]:
        with self.display.bar(f"{self.task.name}: preparing"):
            points = list(make())
            try:
                return points, self._batches(points)
            except InputError:
                if not self.task.routine.searches:
                    raise
                for point in () if self._pieces else points:  # as the plan itself asks for them
                    check_voltages(point.playback, self.setup.device)
                if not (playable := list(filter(self._playable, points))):
                    raise
                return playable, self._batches(playable)

    def _batches(self, points: Sequence[Point]) -> list[Batch]:
        return even_batches(self.connection.backend, points)

    def _playable(self, point: Point) -> bool:
        try:
            self._batches([point])
        except InputError as error:
            driven = set(map(qubit_name, point.playback.drive)) & set(self.task.targets)
            for target in driven or self.task.targets:
                self.notes.setdefault(target, f"Some points were left out: {error}")
            return False
        return True

    def _play(self, points: Sequence[Point], batches: Sequence[Batch], number: int) -> set[str]:
        """Returns the targets that have new rows."""
        first = len(self._pieces)
        has_rounds = type(self.task.routine).follow_up is not Routine.follow_up
        label = f"{self.task.name}, round {number + 1}" if number else self.task.name
        with self.display.bar(label, sum(batch.shots for batch in batches)) as advance:
            for index, batch in enumerate(batches, first):
                if self.stored is not None and (own := self.stored["batch"] == index).any():
                    piece = {name: column[own] for name, column in self.stored.items()}
                else:
                    iq = self.connection.play(batch, self._rng(index + 1))
                    parts = zip(batch.parts, iq, strict=True)
                    piece = records.stack([points[p.point].read(each) for p, each in parts], index)
                    if has_rounds:
                        piece["round"] = np.full(len(piece["batch"]), number)
                    self.keep(piece)
                self._pieces.append(piece)
                self.shots, self.lab_time = self.shots + batch.shots, self.lab_time + batch.duration
                advance(batch.shots)
                shown = self.task.name, self.task.routine, self.entropy[-1]
                tell(routine=shown, batches=tuple(self._pieces), fits={})
        return {target for piece in self._pieces[first:] for target in piece["target"].tolist()}

    def _fit(self, targets: set[str]) -> None:
        tables = records.by_target(records.joined(self._pieces))
        with self.display.bar(f"{self.task.name}: fitting", len(targets), "done") as advance:
            for target in filter(targets.__contains__, tables):
                self.attempts[target] = attempt(
                    self.task.routine, tables[target], target, self.setup.device
                )
                advance(1)
        tell(fits={target: tried.fit for target, tried in self.attempts.items()})
