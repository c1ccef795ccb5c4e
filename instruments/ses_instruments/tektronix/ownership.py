"""Which parameters of the AWGs and sources stay the lab's to set. Any other name counts as ours."""

import re

from ses_control.setup import Setup
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.limits import IMPAIRMENTS
from ses_instruments.tektronix.ports import Port

OF_A_SOURCE = {"ref_osc_output_freq", "ref_LO_out"}
# What a Station could once set, and the key under `options` that now does.
MOVED = {
    "ref_osc_external_freq": "sources.{}.reference",
    "LO_source": "sources.{}.lo",
    "IQ_impairments": "mixers",
    **{each.parameter: "mixers" for each in IMPAIRMENTS.values()},
}


def check_moved(setup: Setup, layout: Layout) -> None:
    for name in layout.modulators.keys() & setup.instruments.keys():
        for parameter, keys in setup.instruments[name].parameters.items():
            if parameter in MOVED and "initial_value" in keys:
                raise setup.error(
                    ("instruments", name, "parameters", parameter),
                    f"The backend sets {name}.{parameter} itself. Move the value to "
                    f"options.{MOVED[parameter].format(name)}.",
                )


def owns(layout: Layout, instrument: str, parameter: str) -> bool:
    if instrument in layout.modulators:
        shares = parameter == "ref_LO_out" and layout.options.sources[instrument].lo == "out"
        return shares or parameter not in OF_A_SOURCE
    if instrument not in layout.tracks:
        return False
    channel = re.fullmatch(r"ch(\d)\.\w+", parameter)
    return not channel or Port(instrument, int(channel[1])) in (*layout.rows, layout.start_marker)
