"""`ses calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.exits import FAILED
from ses_control.cli.fit import routine_json
from ses_control.cli.options import AsJson, DataFolder, Seed, SetupFile
from ses_control.cli.output import print_json
from ses_control.cli.run_options import Watch, watched


def calibrate(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A calibration plan.")],
    setup: SetupFile,
    seed: Seed = None,
    data: DataFolder = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Begin again instead of resuming an interrupted plan.")
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Only check the plan, and give its cost."),
    ] = False,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Run a calibration plan. Later runs on the setup use its result."""
    if dry_run:
        _show_cost(plan, setup, as_json)
        return
    from ses_control.calibration.runner import calibrate

    with watched(watch):
        done = calibrate(plan, setup, seed=seed, data=data, restart=restart)
    if as_json:
        print_json(
            {
                "ok": done.ok,
                "shots": done.shots,
                "seed": done.seed,
                "version": done.setup.calibration,
                "dead": done.dead,
                "report": done.report,
                "verdict": done.verdict._asdict(),
                "routines": [routine_json(routine) for routine in done.routines],
            }
        )
    else:
        print(done.verdict)
        print(f"Calibration version {done.setup.calibration}, from {done.shots:,} shots.")
        if done.dead:
            print(f"Dead: {', '.join(done.dead)}")
        if not done.ok:
            print(f"Not complete: {', '.join(each.name for each in done.routines if not each.ok)}")
        print(f"Report: {done.report}")
    if not done.ok:
        raise typer.Exit(FAILED)


def _show_cost(plan: Path, path: Path, as_json: bool) -> None:
    from ses_control.calibration.cost import cost_table, plan_costs
    from ses_control.calibration.plan import load_plan
    from ses_control.setup import load_setup

    setup = load_setup(path)
    costs = plan_costs(load_plan(plan, setup.device), setup)
    if as_json:
        rows = [{"name": c.name, "shots": c.shots, "lab_time_s": c.lab_time} for c in costs]
        totals = {
            "shots": sum(c.shots or 0 for c in costs),
            "lab_time_s": sum(c.lab_time for c in costs),
        }
        print_json(totals | {"routines": rows})
    else:
        print(cost_table(costs))
