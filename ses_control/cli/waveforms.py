"""`ses waveforms`."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.options import ExperimentFile, OptionalSetupFile


def command(
    experiment: ExperimentFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help=".png or .npz")],
    setup: OptionalSetupFile = None,
    component: Annotated[
        int | None, typer.Option(metavar="N", help="Of a mixed initial state, from 1.")
    ] = None,
) -> None:
    """Write the waveforms of one shot, as a picture or as arrays."""
    from ses_control.files.output import output_format
    from ses_control.running.waveforms import waveforms
    from ses_control.sequencer.waveform_file import SUFFIXES

    output_format(output, *SUFFIXES)
    waveforms(experiment, setup, component=component).save(output)
    print(f"Wrote {output}")
