"""Which parameters of the AWGs and sources stay the lab's to set. Any other name counts as ours."""

import re

from ses_instruments.tektronix.layout import Layout, Port

OF_A_SOURCE = {
    "ref_osc_external_freq", "ref_osc_output_freq", "ref_LO_out",
    "IQ_impairments", "I_offset", "Q_offset", "IQ_gain_imbalance", "IQ_angle",
}  # fmt: skip


def owns(layout: Layout, instrument: str, parameter: str) -> bool:
    if instrument in layout.modulators:
        return parameter not in OF_A_SOURCE
    if instrument not in layout.tracks:
        return False
    channel = re.fullmatch(r"ch(\d)\.\w+", parameter)
    return not channel or Port(instrument, int(channel[1])) in (*layout.rows, layout.start_marker)
