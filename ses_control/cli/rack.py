"""`ses park` and `ses trace`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.options import AsJson, SetupFile
from ses_control.cli.output import print_json


def park(
    setup: SetupFile,
    zero: Annotated[bool, typer.Option("--zero", help="To 0 V, as before a warm-up.")] = False,
    as_json: AsJson = False,
) -> None:
    """Turn RF off, and ramp the flux lines to their parking biases."""
    from ses_control.files.units import show
    from ses_control.lab.parking import park_lines

    volts, simulated = park_lines(setup, zero)
    if as_json:
        print_json({"biases": volts, "simulated": simulated})
        return
    if simulated:
        print("This setup is offline: no real output was moved.")
    if zero:
        print(f"RF is off, and all {len(volts)} flux lines are at 0 V.")
    else:
        print("RF is off, and the flux lines are parked:")
        print("\n".join(f"  {line:<7}{show(level, 'V'):>10}" for line, level in volts.items()))


def trace(
    setup: SetupFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf, .svg or .csv."),
    ] = None,
    shots: Annotated[int, typer.Option(metavar="N", min=1, help="To average over.")] = 1000,
    as_json: AsJson = False,
) -> None:
    """Play the readout tones, and record the digitizer's raw input."""
    from ses_control.drawing import saving
    from ses_control.files.output import output_format
    from ses_control.files.units import show
    from ses_control.lab.trace import arrival, record_trace, trace_figure, write_trace_csv
    from ses_control.setup import load_setup

    suffix = output and output_format(output, *saving.FORMATS, ".csv")
    loaded = load_setup(setup)
    raw, simulated = record_trace(loaded, shots)
    if output and suffix == ".csv":
        write_trace_csv(raw, output)
    elif output:
        facts = f"{shots:,} shots", saving.dated(datetime.now()), saving.origin(simulated)
        saving.save_figure(trace_figure(raw), output, f"Readout trace of {setup.name}", *facts)
    found = {
        name: (float(abs(volts).max()), arrival(volts, raw.sample_rate, loaded.timing.readout))
        for name, volts in zip(raw.inputs, raw.volts, strict=True)
    }
    if as_json:
        inputs = {name: {"peak": peak, "arrival": time} for name, (peak, time) in found.items()}
        print_json({"inputs": inputs, "simulated": simulated, "file": output})
        return
    for name, (peak, time) in found.items():
        seen = (
            "No tone stands out: check the cables and amplifiers, or average more shots."
            if time is None
            else f"The tones arrive after about {show(time, 's', 3)}."
        )
        print(f"{name}: up to {show(peak, 'V', 3)}{' (simulated)' * simulated}. {seen}")
    if output:
        print(f"Wrote {output}.")
