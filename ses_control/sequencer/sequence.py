"""A Program as one whole shot: pulses, flux and readout."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ses_control.sequencer.checks import check_qubit
from ses_control.sequencer.played import Played
from ses_control.sequencer.playing import play_program
from ses_control.sequencer.schedule import Schedule
from ses_control.sequencer.shot import assemble_shot, drive_pulse, pulse_samples
from ses_control.setup import Setup
from ses_control.values.playback import Playback, Tone
from ses_control.values.program import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Sequenced:
    """A program at both levels. The schedule begins at sample `offset` of the playback."""

    played: Played
    playback: Playback

    @property
    def schedule(self) -> Schedule:
        return self.played.schedule

    @property
    def offset(self) -> int:
        return self.played.offset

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


def sequence(program: Program, setup: Setup, start: int = 0, *, refine: bool = True) -> Sequenced:
    """The shot that excites the qubit of index `start`, plays the program and reads out."""
    check_qubit(start, setup.device)
    return shot_of(play_program(program, setup, refine=refine), setup, {start: 1})


def shot_of(
    played: Played,
    setup: Setup,
    first: Mapping[int, complex],
    last: Mapping[int, complex] | None = None,
) -> Sequenced:
    """`first` and `last` give each qubit's pulse on either side of the flux, in units of π."""
    device, rate = setup.device, setup.sample_rate
    qubits, readout_start = list(device.qubits.values()), played.end
    drive: dict[int, list[Tone]] = {}
    for is_last, turns in enumerate((first, last or {})):
        for index, turn in turns.items():
            check_qubit(index, device)
            qubit, frequency = qubits[index], float(device.idle_frequencies[index])
            start = played.end if is_last else played.begin - pulse_samples(qubit, rate)
            tone = drive_pulse(qubit, rate, frequency, start, turn)
            drive.setdefault(index, []).append(tone)
            readout_start = max(readout_start, tone.stop)
    return Sequenced(played, assemble_shot(setup, drive, readout_start, played.flux))
