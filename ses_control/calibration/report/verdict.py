"""What a calibration reached, its worst parts, and what to do next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome
from ses_control.calibration.routine import CHIP, Estimate
from ses_control.device import Device
from ses_control.files.units import show

MOST_NAMED = 5
CHECKED = {
    "infidelity": "Infidelity of Haar unitaries",
    "step_infidelity": "Infidelity of long steps",
}


class Verdict(NamedTuple):
    good: bool
    headline: str
    reached: list[tuple[str, str]]
    """What was checked on the chip, and its figure."""
    worst: list[tuple[str, str]]
    """Parts, each with what is wrong with it."""
    next: list[str]

    def __str__(self) -> str:
        lines = [self.headline]
        for title, rows in (("Reached", self.reached), ("Worst parts", self.worst)):
            if rows:
                width = max(len(name) for name, _ in rows)
                lines += [f"{title}:", *(f"  {name:{width}}  {text}" for name, text in rows)]
        return "\n".join([*lines, "Next:", *(f"  {step}" for step in self.next)])


def verdict(routines: Sequence[RoutineOutcome], device: Device) -> Verdict:
    every = [(r.name, part, outcome) for r in routines for part, outcome in r.targets.items()]
    failures = [each for each in every if each[2].status == "failed"]
    dead = [name for name, part in (device.qubits | device.couplers).items() if part.dead]
    check = next((t for _, _, t in reversed(every) if "infidelity" in t.results), None)
    passed = check is not None and check.status == "ok" and device.calibrated
    complete = all(routine.ok for routine in routines)

    if passed:
        headline = "The chip is calibrated" + (f", around {', '.join(dead)}." if dead else ".")
    elif complete:
        headline = "Every routine was accepted, but this plan does not check the whole chip."
    else:
        headline = "The chip is not calibrated." if not device.calibrated else "The plan failed."
    if failures:
        headline += f" Rejected: {', '.join(dict.fromkeys(name for name, _, _ in failures))}."

    reached = [
        (label, _figure(check.results[key]))
        for key, label in CHECKED.items()
        if check is not None and key in check.results
    ]
    if check is not None and "shot_noise" in check.goodness:
        noise = f"{check.goodness['shot_noise']:.1e}, which is taken out of these"
        reached.append(("Shot noise alone would give", noise))
    worst: dict[str, str] = {}
    for part, trouble in _troubles(every, dead):
        worst.setdefault(part, trouble)
    named = list(worst.items())[: max(MOST_NAMED, len(dead))]
    steps = list(dict.fromkeys(_next_steps(every, dead, passed)))
    return Verdict(complete, headline, reached, named, steps)


Every = Sequence[tuple[str, str, TargetOutcome]]


def line_errors(every: Every) -> dict[str, float]:
    """The newest figure for each line."""
    accepted = (outcome for _, _, outcome in every if outcome.status == "ok")
    return {line: error for outcome in accepted for line, error in outcome.line_errors.items()}


def _figure(infidelity: Estimate) -> str:
    """One that the counts cannot tell from 0 is given as a bound, two standard errors up."""
    value, stderr = infidelity
    if value < 2 * stderr:
        return f"under {max(value, 0) + 2 * stderr:.1e}"
    return f"{value:.1e} ± {stderr:.0e}"


def _troubles(every: Every, dead: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Worst first: dead parts, rejected fits, what the last check suspects, and uncertain lines."""
    for part in dead:
        causes = [t.message for _, name, t in every if name == part and t.status == "dead"]
        yield part, " ".join(["Dead.", *causes[-1:]])
    for routine, part, outcome in every:
        if outcome.status == "failed":
            yield (
                (routine, outcome.message)
                if part == CHIP
                else (part, f"{routine}: {outcome.message}")
            )
    for part, kind in next((t.suspects for _, _, t in reversed(every) if t.suspects), {}).items():
        yield part, f"Most likely {kind}."
    for line, error in sorted(line_errors(every).items(), key=lambda each: -each[1])[:3]:
        yield line, f"Known to {show(error, 'Hz', 2)}."


def _next_steps(every: Every, dead: Sequence[str], passed: bool) -> Iterator[str]:
    if passed:
        yield "Run an experiment with `ses run`. When the chip drifts, a short plan repairs it."
    if first := next((each for each in every if each[2].status == "failed"), None):
        routine, part, outcome = first
        where = "" if part == CHIP else f" for {part}"
        yield outcome.advice or (
            f"Look at the plot of {routine}{where}, which failed first, and mend its cause or its "
            "settings. Then give the same command again: what was accepted stays."
        )
    elif advice := next((t.advice for _, _, t in reversed(every) if t.advice), ""):
        yield f"If you need more: {advice}" if passed else advice
    if dead:
        yield f"Check the cables of {', '.join(dead)}. The same plan revives a part that responds."
    if not passed and not first:
        yield "End a plan with `verify` to learn what the chip reaches."
