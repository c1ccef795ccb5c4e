"""A calibration: how each routine went, and the newest one's data and fits."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from rich.text import Text

from ses_control.calibration import records
from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome
from ses_control.calibration.report.figures import routine_figure
from ses_control.calibration.report.tables import target_table
from ses_control.cli.watching.scene import Scene
from ses_control.storage.activity import calibrations, status

_WHAT_IS_DRAWN = ("routine", "batches", "fits", "done")


class CalibrationScene(Scene):
    """A routine's plot stays until the next one has data."""

    _news: Mapping[str, Any] = {}
    _status = ""

    def take(self, news: Mapping[str, Any]) -> None:
        if any(news.get(name) is not self._news.get(name) for name in _WHAT_IS_DRAWN):
            self.forget()
        self._news, self.has_data = dict(news), bool(news.get("batches"))
        folder, name, _ = news["plan"]
        own = next((each for each in calibrations(folder) if each.name == name), None)
        self._status = f": {status(False, True, own.time_left)}" if own else ""

    def heading(self) -> Text:
        (_, name, count), look = self._news["plan"], self.look
        done: tuple[RoutineOutcome, ...] = self._news.get("done") or ()
        good, bad = (look.sign("✓", "+"), "green"), (look.sign("✗", "X"), "bold red")
        marks = [good if outcome.ok else bad for outcome in done]
        left = look.sign("·", ".") * (count - len(done)), "dim"
        title = look.text(f"Calibration {name}", "bold")
        return Text.assemble(title, look.text(self._status), "  ", *marks, left)

    def figures(self) -> list[Text]:
        """The rows of the plotted routine's table, after what went wrong in it."""
        if (outcome := self._outcome) is None:
            return []
        troubles = [
            self.look.text(f"{name} {target.status}: {target.message}", "red")
            for name, target in outcome.targets.items()
            if target.status != "ok"
        ]
        rows = [self.look.text(row) for row in str(target_table(outcome)).splitlines()]
        for row in rows:
            row.no_wrap = True
        return troubles[:2] + rows

    def plot(self) -> Figure | None:
        if not (self.has_data and self._news["routine"]):
            return None
        tables = records.by_target(records.joined(self._news["batches"]))
        fits = dict.fromkeys(tables) | (self._news["fits"] or {})
        outcomes = dict.fromkeys(tables, TargetOutcome(status="ok"))
        outcomes |= self._outcome.targets if self._outcome else {}
        return routine_figure(self._news["routine"][1], tables, fits, outcomes)

    def picture(self, width: int, height: int, turn: int | None) -> list[Text]:
        if not (lines := super().picture(width, height - 1, turn)):
            return []
        stage = "data and fit" if any((self._news["fits"] or {}).values()) else "data"
        return [self.look.text(f"{self._news['routine'][0]}: {stage}", "bold"), *lines]

    @property
    def _outcome(self) -> RoutineOutcome | None:
        """Of the plotted routine, once it is judged."""
        name, _, number = self._news.get("routine") or (None, None, 0)
        done = self._news.get("done") or ()
        return done[number] if name and number < len(done) else None
