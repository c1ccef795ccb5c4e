"""Measuring a spectrum: the fringes of every start, at times that let nothing alias."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.estimators.levels import ADJACENT, Levels, estimate_levels, ticks_up_to
from ses_control.experiment import Evolution, Experiment, compile_evolution
from ses_control.readout import Histogram
from ses_control.running.phases.idling import Idling
from ses_control.running.phases.scan import Measurement, Scan, fringes_of
from ses_control.sequencer import play_program
from ses_control.setup import Setup
from ses_control.storage.writer import Row
from ses_control.values.program import Program

WIDEST_TURN = 2.0  # rad in one tick, of the level farthest from the centre; π would alias
MARGIN = 0.1  # of g_max, by which the chip's levels may lie beyond the written ones besides
STRAYED = 0.4  # rad in one tick from its written place, beyond which a level may be an alias
FEWEST_TICKS = 12
REPEATED_FOR = 250e-9  # a program is repeated for about this long,
MOST_REPEATS = 64  # and at most so often

ALIASED = (
    "The chip's levels lie far from the written ones, for which the times were chosen, so some may "
    "be aliases. Calibrate the qubits' frequencies and the couplers, or take a shorter time."
)


@dataclass(frozen=True, eq=False)
class SpectrumFigures:
    """The Analysis of the scans. A level is `centre` + `scale`·(its angle in one tick)."""

    name: str
    scans: Sequence[Scan]
    ticks: IntArray
    turns: Sequence[ComplexArray]
    """For each scan, what undoes the compiler's signs and offset, and takes out the centre."""
    centre: float
    scale: float
    ideal: FloatArray
    idling: Idling

    def __call__(self, settings: Sequence[Histogram], references: Sequence[Histogram]) -> Row:
        fringes = zip(fringes_of(self.scans, settings), self.turns, strict=True)
        levels = estimate_levels([each.turned(turns) for each, turns in fringes], self.ticks)
        if note := _doubt(levels, self.ticks):
            warnings.warn(note, SesWarning, stacklevel=2)
        if levels is None:
            values = stderr = groups = np.full(len(self.ideal), np.nan)
            shift = np.nan
        else:
            mean, mean_stderr = self._mean_angle(references)
            levels, shift = levels.centred(mean, mean_stderr)
            if self._may_alias(levels, mean):
                warnings.warn(ALIASED, SesWarning, stacklevel=2)
            order = slice(None, None, 1 if self.scale > 0 else -1)
            values = self.centre + self.scale * levels.angles[order]
            stderr = abs(self.scale) * levels.stderr[order]
            groups = 1.0 + np.abs(levels.groups[order] - levels.groups[order][0])
        return {
            self.name: values,
            f"{self.name}_stderr": stderr,
            f"ideal_{self.name}": self.ideal,
            "level_group": groups,
            "misfit": np.nan if levels is None else levels.misfit,
            "common_shift": self.scale * shift,
        }

    def _may_alias(self, levels: Levels, mean: float) -> bool:
        """The times were chosen for the written levels. One that left their range comes back in at
        its other end, which takes a whole turn from the sum of the angles.
        """
        if self.name == "eigenphase":  # a phase is the same a turn later
            return False
        written = np.sort((self.ideal - self.centre) / self.scale)
        strayed = np.abs(levels.angles - written) - 4 * levels.stderr > STRAYED
        return bool(strayed.any() or abs((levels.angles - mean).sum()) > np.pi)

    def _mean_angle(self, references: Sequence[Histogram]) -> tuple[float, float]:
        """The written one, and what the qubits' idle detuning adds; with its standard error.

        Whatever else flux pulses add to every qubit alike is a global phase. The sequencer leaves
        it free, and a calibration from occupations cannot see it.
        """
        detuning, stderr = self.idling.of_counts(references)
        per_hertz = 2 * np.pi * self.scans[-1].played.schedule.duration / self.ticks[-1]
        written = (self.ideal.mean() - self.centre) / self.scale
        return written - per_hertz * detuning, per_hertz * stderr


def kind_of_levels(whole: Evolution) -> str:
    return "phases" if whole.hamiltonian is None else "hertz" if whole.in_hertz else "plain"


def spectrum_of(point: Experiment, setup: Setup, idling: Idling) -> Measurement:
    whole = compile_evolution(point, setup)
    if whole.hamiltonian is None or whole.time is None:
        return _by_repeating(whole, setup, idling)
    if not whole.time:
        raise InputError("A spectrum needs a time above 0. Give the longest evolution to use.")
    ideal = np.linalg.eigvalsh(whole.hamiltonian)
    angle = np.pi * np.ptp(ideal) * abs(whole.time) + MARGIN * whole.program.theta_total
    ticks = ticks_up_to(max(FEWEST_TICKS, math.ceil(angle / WIDEST_TURN)))
    tick, centre = whole.time / ticks[-1], float(ideal[0] + ideal[-1]) / 2
    evolutions = [*(compile_evolution(point, setup, tick * k) for k in ticks[:-1]), whole]
    scans = [_scan(each.program, whole, setup) for each in evolutions]
    turns = [
        _signs(each) * np.exp(1j * (2 * np.pi * centre * tick * k - each.phase))
        for each, k in zip(evolutions, ticks, strict=True)
    ]
    scale = -1 / (2 * np.pi * tick)
    return Measurement(
        scans, SpectrumFigures("eigenvalue_hz", scans, ticks, turns, centre, scale, ideal, idling)
    )


def _by_repeating(once: Evolution, setup: Setup, idling: Idling) -> Measurement:
    """Phase estimation: the chip plays the program again and again, and no power is compiled."""
    program = once.program
    fitting = REPEATED_FOR / max(program.t_qc(setup.device.g_max), REPEATED_FOR / MOST_REPEATS)
    ticks = ticks_up_to(max(ADJACENT, round(fitting)))
    scans = [_scan(Program(program.qubits, program.steps * int(k)), once, setup) for k in ticks]
    turns = [_signs(once) * np.exp(-1j * k * once.phase) for k in ticks]
    ideal = np.sort(np.angle(np.linalg.eigvals(once.unitary)))
    figures = SpectrumFigures("eigenphase", scans, ticks, turns, 0.0, 1.0, ideal, idling)
    return Measurement(scans, figures)


def _scan(program: Program, whole: Evolution, setup: Setup) -> Scan:
    return Scan(play_program(program, setup), setup, whole.qubits, whole.qubits)


def _signs(evolution: Evolution) -> FloatArray:
    return np.outer(evolution.signs, evolution.signs).astype(float)


def _doubt(levels: Levels | None, ticks: IntArray) -> str | None:
    if levels is None:
        return (
            "No set of levels explains the fringes, so none is reported. Take more shots, or check "
            "each qubit's π pulse and readout, and that the excitation stays on the used qubits."
        )
    if levels.times < len(ticks):
        return (
            f"The fit could follow the fringes for only {ticks[levels.times - 1] / ticks[-1]:.0%} "
            "of the longest evolution. The levels and their errors are from that part."
        )
    if together := int((np.bincount(levels.groups)[levels.groups] > 1).sum()):
        return (
            f"{together} levels are not told apart from a neighbour, and are given as the mean of "
            "their group. If they differ, a longer time or more shots will separate them."
        )
    return None
