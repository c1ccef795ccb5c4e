"""Which of a Cluster's parameters stay the lab's to set. Any other name counts as ours."""

import re
from collections.abc import Iterable

from ses_instruments.qblox.hardware import Sequencer

OF_THE_CLUSTER = "reference_source|led_brightness"
OF_ANY_MODULE = r"(in|out)\d_att|in\d_(gain|offset)|(in|out)\d_offset_path\d"
OF_A_MIXER = r"sequencer\d\.mixer_corr_\w+"


def owns(sequencers: Iterable[Sequencer], instrument: str, parameter: str) -> bool:
    ours = [each for each in sequencers if each.module.cluster == instrument]
    if not ours or re.fullmatch(OF_THE_CLUSTER, parameter):
        return False
    if not (match := re.fullmatch(r"module(\d+)\.((?:sequencer\d\.)?\w+)", parameter)):
        return True
    here, name = [each for each in ours if each.module.slot == int(match[1])], match[2]
    if not here:
        return name.endswith("sync_en")
    if output := re.fullmatch(r"out(\d)_offset", name):
        return any(each.output == int(output[1]) for each in here)
    if re.fullmatch(OF_A_MIXER, name):
        return not here[0].module.is_rf
    return not re.fullmatch(OF_ANY_MODULE, name)
