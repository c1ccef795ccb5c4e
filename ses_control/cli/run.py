"""`ses run`."""

from typing import Annotated

import typer

from ses_control.cli.options import (
    AsJson,
    DataFolder,
    ExperimentFile,
    OptionalSetupFile,
    Seed,
    Shots,
)
from ses_control.cli.run_options import Watch, print_result, watched


def command(
    experiment: ExperimentFile,
    setup: OptionalSetupFile = None,
    shots: Shots = None,
    seed: Seed = None,
    data: DataFolder = None,
    keep_iq: Annotated[
        bool, typer.Option("--keep-iq", help="Store the IQ points of every shot.")
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Connect to nothing: play on a twin, with an error budget."),
    ] = False,
    three_level: Annotated[
        bool,
        typer.Option(
            "--three-level",
            help="In a dry run of up to 6 qubits, add counter-rotating terms and the third level.",
        ),
    ] = False,
    tune: Annotated[
        bool,
        typer.Option(
            "--tune", help="First measure the program's unitary and correct the waveforms."
        ),
    ] = False,
    tune_shots: Annotated[
        int | None,
        typer.Option(metavar="N", help="Tune within this budget. Default: 39,000 × qubits²."),
    ] = None,
    tuned: Annotated[
        int | None, typer.Option(metavar="RUN", help="Play the waveforms that this run tuned.")
    ] = None,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Play an experiment, store it, and print what it measures."""
    from ses_control.experiment import load_experiment

    asked = load_experiment(experiment)  # a slip in the file is told before QCoDeS loads

    from ses_control.running.run import run

    with watched(watch):
        result = run(
            asked,
            setup,
            shots=shots,
            seed=seed,
            data=data,
            name=experiment.name,
            keep_iq=keep_iq,
            dry_run=dry_run,
            three_level=three_level,
            tune=tune if tune_shots is None else tune_shots,
            tuned=tuned,
        )
    print_result(result, as_json)
