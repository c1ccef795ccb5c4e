"""`ses init` and `ses check`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ses_control.cli.options import AsJson, SetupFile
from ses_control.cli.output import print_json
from ses_control.core.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    qubits: Annotated[int, typer.Option("--qubits", metavar="N", help="The size of the chip.")],
    graph: Annotated[
        str, typer.Option(metavar="G", help="complete, chain, ring, star, grid:RxC or c1_2,c2_3,…")
    ] = "complete",
    chip: Annotated[
        Literal["ideal", "realistic", "gmon", "transmon"], typer.Option(help="What is simulated.")
    ] = "ideal",
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Give the setup the chip's true values.")
    ] = False,
    cold: Annotated[
        bool, typer.Option("--cold", help="Give the setup only what a new chip's design gives.")
    ] = False,
    fixed: Annotated[
        str | None, typer.Option(metavar="G", help="Fix every coupler at this g, such as 8MHz.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="EFFECT", help="Switch off an effect of the chip.")
    ] = None,
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="mock, qblox or tektronix.")
    ] = "mock",
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="Draws the chip.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Write a setup, an experiment and a plan that run offline."""
    from ses_control.lab import init_lab

    setup = init_lab(
        folder,
        qubits,
        chip=chip,
        calibrated=calibrated,
        backend=backend,
        seed=seed,
        graph=graph,
        cold=cold,
        fixed=None if fixed is None else _hertz(fixed),
        without=without or (),
    )
    experiment, plan = folder / "experiment.yaml", folder / "calibrate.yaml"
    if as_json:
        print_json({"setup": setup, "experiment": experiment, "plan": plan})
        return
    print(f"Wrote a lab of {qubits} qubits to {folder}. Next:")
    if chip != "ideal" and not calibrated:
        print(f"  ses calibrate {_quoted(plan)} --setup {_quoted(setup)}")
    print(f"  ses run {_quoted(experiment)} --setup {_quoted(setup)}")


def check(setup: SetupFile, as_json: AsJson = False) -> None:
    """Check a setup's wiring, limits and instruments, with no output on."""
    from ses_control.lab import check_setup
    from ses_control.setup import load_setup

    loaded = load_setup(setup)
    identities = check_setup(loaded)
    if as_json:
        print_json({"instruments": identities, "calibration": loaded.calibration})
        return
    for name, identity in identities.items():
        print(f"{name}: {identity}")
    print(
        f"All {len(loaded.wiring)} lines are wired, and their ranges are within the voltage limits."
    )


def _hertz(text: str) -> float:
    from ses_control.files import units

    try:
        return units.read_quantity(text, units.HERTZ)
    except ValueError as error:
        raise InputError(f"--fixed: {error}") from None


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
