"""One shot written to a file, as arrays or as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ses_control.files.output import output_format, whole_file, write_whole

if TYPE_CHECKING:
    from ses_control.sequencer import Sequenced

FORMAT = 1
SUFFIXES = (".npz", ".png")


def save_waveforms(sequenced: "Sequenced", path: Path) -> None:
    if output_format(path, *SUFFIXES) == ".png":
        from ses_control.drawing.page import png

        write_whole(path, png(sequenced.plot()))
        return
    schedule, playback = sequenced.schedule, sequenced.playback
    qubits, readout = range(playback.qubits), playback.readout
    readout_volts = np.zeros((playback.qubits, playback.length))
    readout_volts[:, readout.start : readout.stop] = np.array(readout.amplitudes)[:, None]
    carriers = [tones[0].frequency if (tones := playback.drive.get(q)) else 0.0 for q in qubits]
    with whole_file(path) as file:
        np.savez_compressed(
            file,
            format=FORMAT,
            sample_rate_hz=schedule.sample_rate,
            detuning_hz=schedule.detuning_hz,
            coupling_hz=schedule.coupling_hz,
            program_start=sequenced.offset,
            period=playback.period,
            flux_lines=schedule.graph.flux_lines,
            flux_volts=playback.flux_volts(),
            drive_volts=[playback.drive_volts(qubit) for qubit in qubits],
            drive_frequency_hz=carriers,
            readout_volts=readout_volts,
            readout_frequency_hz=readout.frequencies,
        )
