"""A run as it stands in its data folder, so that any process can watch it."""

import time
from collections.abc import Mapping
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.text import Text

from ses_control.cli.watching.scene import Scene
from ses_control.core.news import Progress
from ses_control.report import phase_tables, summary, tables
from ses_control.report.plot_parts import MEASURED
from ses_control.report.result_plots import plot_main
from ses_control.results.reading import load_run
from ses_control.results.result import Result
from ses_control.storage.activity import activities, status

REREAD = 5.0  # seconds, for tuning, whose rounds are not announced
WAITING = "Data arrive batch by batch. `timing.longest_batch` in the setup makes batches shorter."


class RunScene(Scene):
    _result: Result | None = None
    _status, _batches, _read = "", -1, 0.0
    _figures: tuple[tuple[str, str], ...] = ()

    def take(self, news: Mapping[str, Any]) -> None:
        (folder, run_id), old = news["run"], self._result
        own = next((each for each in activities(folder) if each.run_id == run_id), None)
        batches, now = own.done if own else -2, time.monotonic()
        is_tuning = old is not None and bool(old.record.tuning_budget) and not old.shots
        if old is None or batches != self._batches or (is_tuning and now > self._read + REREAD):
            result = self._result = load_run(run_id, data=folder)
            self._batches, self._read = batches, now
            if old is None or (old.shots, old.tuning) != (result.shots, result.tuning):
                self._renew(result)
        assert self._result is not None
        self._status = status(self._result.complete, bool(own), own.time_left if own else None)

    def heading(self) -> Text:
        if self._result is None:
            return super().heading()
        title = self.look.text(summary.title(self._result), "bold")
        return Text.assemble(title, self.look.text(f": {self._status}"))

    def progress(self) -> Progress | None:
        if (result := self._result) is None:
            return None
        return Progress("", result.shots, result.record.tags["ses_shots"], "shots")

    def figures(self) -> list[Text]:
        return [self.look.text(f"{name}: {value}") for name, value in self._figures]

    def plot(self) -> Figure | None:
        return plot_main(self._result) if self._result else None

    def picture(self, width: int, height: int, turn: int | None) -> list[Text]:
        if (result := self._result) is None or not self.has_data:
            return [self.look.text(line, "dim") for line in ("", *wrap(WAITING, width))]
        is_plain = result.experiment.measure == "occupations" and not result.axes
        if is_plain and summary.has_figures(result) and result.record.qubits + 2 <= height:
            return self._bars(result, width)
        return super().picture(width, height, turn)

    def _renew(self, result: Result) -> None:
        self.forget()
        self.has_data = summary.has_figures(result) or bool(result.tuning)
        if summary.has_figures(result):
            is_plain = result.experiment.measure == "occupations"
            figures = (tables if is_plain else phase_tables).figures(result)
            self._figures = tuple(figures[:3])

    def _bars(self, result: Result, width: int) -> list[Text]:
        """A row for each qubit, with a stroke where the ideal bar would end."""
        look, names = self.look, result.record.qubit_names
        reach = np.ptp(result.intervals, axis=1) / 2
        numbers = [
            look.text(f" {found:.4f} ± {half:.4f}  {ideal:.4f}" if width > 45 else f" {found:.3f}")
            for found, half, ideal in zip(result.occupations, reach, result.ideal, strict=True)
        ]
        margin, stroke = max(map(len, names)) + 1, look.sign("┃", "|")
        cells = max(2, min(80, width - margin - numbers[0].cell_len))
        scale = (cells - 1) / max(result.occupations.max(), result.ideal.max())
        lines = [Text(), look.text(f"occupation ± 95% interval, and {stroke} the ideal", "dim")]
        for name, found, ideal, text in zip(
            names, scale * result.occupations, scale * result.ideal, numbers, strict=True
        ):
            bar, at = (look.sign("■", "#") * round(found)).ljust(cells), round(ideal)
            ink = look.ink(MEASURED)
            parts = (bar[:at], ink), stroke, (bar[at + 1 :], ink)
            lines.append(Text.assemble(name.ljust(margin), *parts, text))
        return lines
