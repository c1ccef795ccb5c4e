"""The simulated chip behind a setup, whose design a user may have edited."""

from ses_control.core.errors import InputError
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.chip import Chip, ChipTruth, read_truth
from ses_instruments.chip.parts import TrueCoupler
from ses_instruments.chip.truth import Truth
from ses_instruments.offline.cabled_chip import CabledChip


def open_chip(setup: Setup, file: str | None) -> Chip:
    """The chip of that file; without one, an ideal chip that is cabled as the setup says."""
    truth = truth_behind(setup, file)
    return CabledChip(truth, setup) if setup.cabling else Chip(truth)


def truth_behind(setup: Setup, file: str | None) -> Truth:
    """A file that describes no coupler takes the setup's graph and fixed couplers."""
    device, graph = setup.device, setup.device.graph
    truth: Truth = ChipTruth(size=graph.size, graph=graph.written, cables=setup.wiring)
    if file is not None:
        truth = read_truth(setup.resolve(file))
    if truth.size != graph.size:
        return truth
    if isinstance(truth, ChipTruth) and not truth.couplers and truth.crosstalk is None:
        fixed = {
            name: TrueCoupler(fixed=coupler.fixed)
            for name, coupler in device.couplers.items()
            if coupler.fixed is not None
        }
        # Lines that the file has never heard of go where the setup plugs them.
        new = set(graph.flux_lines) - set(truth.layout.flux_lines)
        cables = truth.cables | {line: setup.wiring[line] for line in new}
        return truth.model_copy(
            update={"graph": graph.written, "couplers": fixed, "cables": cables}
        )

    true = dict(zip(truth.layout.coupler_names, truth.all_couplers(), strict=True))
    for name, coupler in device.couplers.items():
        if name not in true:
            fault, remedy = f"has no {name}", "give both files the same graph"
        elif coupler.fixed is not None and true[name].fixed is None:
            fault = f"has a tunable {name}, where the setup's is fixed"
            remedy = f"add `fixed: {show(coupler.fixed, 'Hz')}` to {name} in that file"
        elif coupler.fixed is None and true[name].fixed is not None:
            fault = f"has a fixed {name}, where the setup's is tunable"
            remedy = f"remove `fixed` from {name} in that file"
        else:
            continue
        if not coupler.dead:
            raise InputError(
                f"The simulated chip in {file} {fault}. Either {remedy}, or start a new lab with "
                "`ses init --graph` and `--fixed`."
            )
    return truth
