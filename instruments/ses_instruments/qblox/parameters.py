"""Every parameter of the vendor's driver, by what a run does about it.

Numbers in the patterns' names are written as N. The tests hold the list against each release.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, Literal

Treatment = Literal["set", "recorded", "inert"]

TREATMENTS: dict[Treatment, tuple[str, ...]] = {
    # For every batch, on the modules, outputs and sequencers in use.
    "set": (
        "ext_trigger_input_trigger_(en|address)",
        "outN_offset|outN_(inN_)?lo_(freq|en)|outN_net_zero_pulse_en",
        "(out|marker)N_(fir|expN|ihp)_config|markerN_inv_en",
        "scope_acq_(trigger_mode_pathN|avg_mode_en_pathN|sequencer_select)",
        "sequence|sync_en|connect_(outN|acq|acq_I|acq_Q)|marker_ovr_(en|value)",
        "(gain|offset|cont_mode_en|upsample_rate)_awg_pathN|mod_en_awg|real_mode_en",
        "nco_(freq|phase_offs|prop_delay_comp_en)",
        "demod_en_acq|integration_length_acq|thresholded_acq_(trigger|marker)_en",
    ),
    # The lab's choice, or the instrument's. They are read on connecting, and stored with a run.
    "recorded": (
        "reference_source|ext_trigger_input_delay",
        "(in|out)N_att|inN_(gain|offset)|(in|out)N_offset_pathN",
        "mixer_corr_(gain_ratio|phase_offset_degree)|(outN_(inN_)?lo|nco)_freq_cal_type_default",
        "outN_latency|sequencer_isa_version",
    ),
    # They only report, or they tune what is switched off above or what no program uses.
    "inert": (
        "IDN|led_brightness|present|connected|isa_version",
        "triggerN_(monitor_count|count_threshold|threshold_invert)|trigger_monitor_latest",
        "outN_(fir_coeffs|expN_(amplitude|time_constant|tau_constant)|ihp_(tau_constant|reset))",
        "outN_net_zero_pulse_(amplitude|slew_rate)|scope_acq_trigger_level_pathN",
        "cont_mode_waveform_idx_awg_pathN|nco_prop_delay_comp",
        "thresholded_acq_(rotation|threshold|(trigger|marker)_(address|invert))",
        "ttl_acq_(auto_bin_incr_en|threshold|input_select)",
    ),
}
# Of those that are recorded, these decide how strong a tone is, and its frequency.
LEVELS = re.compile(r"reference_source|(in|out)\d_att|in\d_gain")
_PATTERNS = {name: re.compile("|".join(each)) for name, each in TREATMENTS.items()}


@cache
def treatment(name: str) -> Treatment | None:
    general = re.sub(r"\d+", "N", name)
    return next((kind for kind, each in _PATTERNS.items() if each.fullmatch(general)), None)


def record(parts: Iterable[Any]) -> set[str]:
    """Read what is recorded into the driver's snapshot, and what is unknown. Returns the latter."""
    unknown = set()
    for part in parts:
        for name, parameter in part.parameters.items():
            kind = treatment(name)
            # One that cannot be set is left alone: reading `ihp_reset` is a command.
            # One with a `source` is a lab's own name for another, from `add_parameters`.
            if kind is None and parameter.settable and not hasattr(parameter, "source"):
                unknown.add(name)
            if parameter.gettable and (kind == "recorded" or name in unknown):
                with suppress(NotImplementedError):
                    parameter()
    return unknown


def levels(part: Any, owner: str) -> dict[str, object]:
    found = {}
    for name in filter(LEVELS.fullmatch, part.parameters):
        with suppress(NotImplementedError):
            found[f"{owner}.{name}"] = part.parameters[name]()
    return found


def write(part: Any, values: Mapping[str, object]) -> None:
    """Those that this driver and firmware have. One that is renamed shows up as unknown."""
    for name, value in values.items():
        # The driver offers some whatever the firmware, and raises if that lacks them.
        if name in part.parameters and (not name.endswith("ihp_config") or _exists(part, name)):
            with suppress(NotImplementedError):
                part.parameters[name](value)


def _exists(part: Any, name: str) -> bool:
    try:
        part.parameters[name]()
    except KeyError:
        return False
    return True
