"""A Program as one whole shot, lengthened where its compensation needs the headroom."""

import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.errors import InputError, SesWarning
from ses_control.device import Device
from ses_control.sequencer.compensation import compensate, steady_volts
from ses_control.sequencer.schedule import Schedule, schedule_program, whole_samples
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.sequencer.voltage_limits import check_biases, check_volts
from ses_control.setup import HEADROOM, Setup
from ses_control.values import graph
from ses_control.values.playback import Burst, Playback
from ses_control.values.program import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LENGTHENING = 0.85  # of the amplitude, on each further attempt
MOST_ATTEMPTS = 12
ACCEPTABLE_INFIDELITY = 2e-5
MOST_REFINED_VALUES = 2_000_000  # flux lines × samples; the model needs about 500 bytes for each


@dataclass(frozen=True, eq=False)
class Sequenced:
    """A program at both levels. The schedule begins at sample `offset` of the playback."""

    schedule: Schedule
    playback: Playback
    offset: int

    def save(self, path: str | PathLike[str]) -> None:
        """Write the arrays as .npz, or the plot as .png."""
        from ses_control.sequencer.waveform_file import save_waveforms

        save_waveforms(self, Path(path))

    def plot(self) -> "Figure":
        from ses_control.sequencer.plots import plot_sequenced

        return plot_sequenced(self)

    def _repr_png_(self) -> bytes:
        from ses_control.drawing.page import png

        return png(self.plot())


@dataclass(frozen=True, eq=False)
class _Attempt:
    schedule: Schedule
    burst: Burst
    infidelity: float


def sequence(program: Program, setup: Setup, start: int = 0, *, refine: bool = True) -> Sequenced:
    """The shot that excites the qubit of index `start`, plays the program and reads out."""
    device, rate = setup.device, setup.sample_rate
    _check_parts(program, start, device)
    check_biases(device.parking, device)
    attempt = _best_attempt(program, setup, refine)
    guard = guard_samples(rate)
    pulse = drive_pulse(
        device.qubits[graph.qubit_name(start)], rate, device.idle_frequencies[start]
    )
    # A line with a long delay starts before the π pulse, so that the excitation never waits.
    offset = max(pulse.stop + guard, -attempt.burst.start)
    pulse = replace(pulse, start=offset - guard - len(pulse.envelope))
    flux = Burst(offset + attempt.burst.start, attempt.burst.volts)
    readout_start = offset + attempt.schedule.samples + guard
    return Sequenced(
        attempt.schedule, assemble_shot(setup, {start: [pulse]}, readout_start, flux), offset
    )


def _best_attempt(program: Program, setup: Setup, refine: bool) -> _Attempt:
    device, rate = setup.device, setup.sample_rate
    ceiling = 1 - HEADROOM if device.model.lines.distort else 1.0
    schedule = schedule_program(program, device.g_max, rate, setup.timing, ceiling, device.graph)
    check_volts(steady_volts(schedule.hertz, device), device)
    if not (device.model.lines.distort and schedule.samples):
        return _Attempt(schedule, compensate(schedule.hertz, device, rate, 0), 0.0)
    best = None
    for _ in range(MOST_ATTEMPTS):
        attempt = _attempt(schedule, setup, ceiling, refine)
        if attempt is not None:
            if not refine or attempt.infidelity < ACCEPTABLE_INFIDELITY:
                return attempt
            if best is not None and attempt.infidelity > 0.9 * best.infidelity:
                break
            best = attempt
        ceiling = LENGTHENING * np.abs(schedule.hertz).max() / device.g_max
        schedule = schedule_program(
            program, device.g_max, rate, setup.timing, ceiling, device.graph
        )
    if best is None:
        check_volts(compensate(schedule.hertz, device, rate, 0).volts, device)
        raise InputError(
            "The lines overshoot ±g_max however slowly the program is played. "
            "Check their bandwidth, tail and tail_time."
        )
    warnings.warn(
        f"The lines distort this program to an infidelity of {best.infidelity:.1e}, even after "
        "compensation. Smooth envelopes or a gap between steps may help.",
        SesWarning,
        stacklevel=3,
    )
    return best


def _attempt(schedule: Schedule, setup: Setup, ceiling: float, refine: bool) -> _Attempt | None:
    """The compensated samples, unless they break ±g_max on the chip or a voltage limit."""
    from ses_control.sequencer import refinement  # loads numba, which ideal lines never need

    device, rate = setup.device, setup.sample_rate
    guard = guard_samples(rate)
    if schedule.hertz.size <= MOST_REFINED_VALUES:
        bound = device.g_max * min(1 - HEADROOM / 3, ceiling / LENGTHENING)
        refined = refinement.refine(schedule, device, guard, bound, refinement.MOST_ROUNDS * refine)
    else:
        warnings.warn(
            "The program is too long to refine through the device model. It is predistorted only.",
            SesWarning,
            stacklevel=4,
        )
        refined = refinement.Refined(schedule.hertz, 0.0, 0.0)
    overrun = guard + whole_samples(setup.timing.readout * rate)
    burst = compensate(refined.hertz, device, rate, overrun)
    fits = refined.peak <= device.g_max and (np.abs(burst.volts) <= device.limits[:, None]).all()
    return _Attempt(schedule, burst, refined.infidelity) if fits else None


def _check_parts(program: Program, start: int, device: Device) -> None:
    if program.qubits != device.size:
        raise InputError(
            f"The program is for {program.qubits} qubits, but the setup has {device.size}. "
            "Fill the rows of unused qubits with zeros."
        )
    if not 0 <= start < device.size:
        raise InputError(f"There is no qubit {start + 1}: the setup has 1 to {device.size}.")
    if device.usable.all():
        return
    needed = np.zeros(len(device.lines), bool)
    for step in program.steps:
        needed |= np.abs(device.graph.to_lines(step.K)) * step.theta > 1e-9
    # The detuning of a qubit that is never excited changes nothing.
    needed[: device.size] = np.arange(device.size) == start
    for name in np.array(list(device.lines))[needed & ~device.usable]:
        parts = (name, *map(graph.qubit_name, graph.qubits_of(name)))
        dead = next(part for part in parts if device.lines[part].dead)
        raise InputError(
            f"The program needs {dead}, which is marked dead. Write it without that part, or "
            "calibrate again once it is repaired."
        )
