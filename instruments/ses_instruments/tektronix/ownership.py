"""Which parameters of the AWGs and sources stay the lab's to set. Any other name counts as ours."""

import re

from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.modulators import OPTION_FOR
from ses_instruments.tektronix.ports import Port

OF_A_SOURCE = {"ref_osc_output_freq", "ref_LO_out"}


def owns(layout: Layout, instrument: str, parameter: str) -> bool:
    if modulator := layout.modulators.get(instrument):
        if parameter == "ref_LO_out" and layout.options.sources[instrument].lo == "out":
            return True
        return parameter not in OF_A_SOURCE and OPTION_FOR.get(parameter) not in modulator.declared
    if instrument not in layout.tracks:
        return False
    channel = re.fullmatch(r"ch(\d)\.\w+", parameter)
    return not channel or Port(instrument, int(channel[1])) in (*layout.rows, layout.start_marker)
