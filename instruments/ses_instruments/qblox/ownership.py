"""Which of a Cluster's parameters stay the lab's to set. Any other name counts as ours."""

import re
from collections.abc import Iterable

from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.parameters import treatment


def owns(sequencers: Iterable[Sequencer], instrument: str, parameter: str) -> bool:
    if not (ours := [each for each in sequencers if each.module.cluster == instrument]):
        return False
    if not (match := re.fullmatch(r"module(\d+)\.(?:sequencer\d+\.)?(\w+)", parameter)):
        return not _is_free(parameter)
    here, name = [each for each in ours if each.module.slot == int(match[1])], match[2]
    if not here:
        return name == "sync_en"
    if not here[0].module.is_rf:
        if name.startswith("mixer_corr"):
            return True
        if output := re.fullmatch(r"out(\d)_(offset|\w+_config|net_zero_pulse_en)", name):
            return any(each.output == int(output[1]) for each in here)
        if re.match(r"marker\d", name):
            return False
    return not _is_free(name)


def _is_free(name: str) -> bool:
    return treatment(name) in ("recorded", "inert")
