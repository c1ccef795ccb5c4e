"""How long each sequencer waits at its start, so that all outputs keep the same time."""

import warnings

from ses_control.core.errors import RunError, SesWarning
from ses_control.files.units import show
from ses_instruments.qblox import hardware
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Layout

LONGEST = 10e-6  # s between two outputs


def delays(clusters: Clusters, layout: Layout) -> dict[Sequencer, int]:
    """In ns. Ask once the filters are bypassed: an output reports the delay of its filters."""
    reported = {}
    for sequencer in layout.lines:
        with clusters.module(sequencer.module) as driver:
            reported[sequencer] = driver.parameters[f"out{sequencer.output}_latency"]() or 0.0
    early, late = (pick(reported, key=reported.__getitem__) for pick in (min, max))
    if (spread := reported[late] - reported[early]) * hardware.SAMPLE_RATE >= 0.5:
        found = f"With its filters bypassed, {late.port} is {show(spread, 's')} behind {early.port}"
        if spread > LONGEST:
            raise RunError(f"{found}, by their `latency`. Reset the Cluster, at 0 V.")
        note = f"{found}. The others wait for it, besides options.rf_latency: check the timing."
        warnings.warn(note, SesWarning, stacklevel=2)
    behind = {
        each: round((seconds - reported[early]) * hardware.SAMPLE_RATE)
        + layout.rf_latency * each.module.is_rf
        for each, seconds in reported.items()
    }
    if layout.marker:
        behind[layout.marker] = min(behind[each] for each in layout.flux)
    last = max(behind.values())
    return {sequencer: last - lag for sequencer, lag in behind.items()}
