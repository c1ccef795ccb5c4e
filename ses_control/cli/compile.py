"""`ses compile`."""

from ses_control.cli.options import AsJson, ExperimentFile, OptionalSetupFile
from ses_control.cli.output import print_json


def command(
    experiment: ExperimentFile, setup: OptionalSetupFile = None, as_json: AsJson = False
) -> None:
    """Print an experiment as the steps that the chip plays.

    State preparation and basis change are included. The output, text or JSON, can be run again.
    """
    from ses_control.experiment import load_experiment
    from ses_control.experiment.listing import Listing

    asked = load_experiment(experiment)
    if setup is None:
        listing = Listing.of(asked)
    else:
        from ses_control.setup import load_setup

        listing = Listing.of(asked, load_setup(setup))
    if as_json:
        print_json(listing.as_json())
    else:
        print(listing.as_yaml(), end="")
