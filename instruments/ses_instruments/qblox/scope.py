"""The raw record of a readout module's input, which its first sequencer's acquisitions start."""

import warnings
from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import RunError, SesWarning
from ses_instruments.qblox import hardware, running
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.parameters import write
from ses_instruments.qblox.q1asm import ACQUISITION


def leaders(sequencers: Sequence[Sequencer]) -> list[Sequencer]:
    return [each for each in sequencers if each.index == 0]


def prepare(clusters: Clusters, sequencers: Sequence[Sequencer]) -> None:
    wanted: dict[str, object] = {"scope_acq_sequencer_select": 0}
    for path in (0, 1):
        wanted[f"scope_acq_trigger_mode_path{path}"] = "sequencer"
        wanted[f"scope_acq_avg_mode_en_path{path}"] = True
    for sequencer in leaders(sequencers):
        with clusters.module(sequencer.module) as driver:
            write(driver, wanted)


def fetch(clusters: Clusters, sequencers: Sequence[Sequencer], shots: int) -> ComplexArray:
    """I + iQ in volts, as the mean over the shots, shape (modules, samples)."""
    rows = []
    for sequencer in leaders(sequencers):
        with clusters.sequencer(sequencer) as driver:
            driver.store_scope_acquisition(ACQUISITION)
        clusters.raise_errors([module := sequencer.module])
        paths = [running.acquired(clusters, sequencer)["scope"][f"path{each}"] for each in (0, 1)]
        if not (count := min(path["avg_cnt"] for path in paths)):
            raise RunError(f"{module} recorded no trace of its input.")
        if count != shots:
            _note(f"The trace of {module} is the mean of {count:,} shots, not of {shots:,}.")
        if any(path.get("out-of-range") for path in paths):
            _note(f"The input of {module} was beyond its range. Attenuate it.")
        rows.append(np.asarray(paths[0]["data"]) + 1j * np.asarray(paths[1]["data"]))
    length = min(map(len, rows))
    return np.array([hardware.RF_FULL_SCALE * row[:length] for row in rows])


def _note(text: str) -> None:
    warnings.warn(text, SesWarning, stacklevel=3)
