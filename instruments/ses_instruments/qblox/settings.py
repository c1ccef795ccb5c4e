"""The settings that a batch relies on. All are written each time: anyone may have changed them."""

from typing import Any

from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_instruments.qblox import hardware
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.layout import Layout
from ses_instruments.qblox.link import forget
from ses_instruments.qblox.parameters import write

FILTERS = ("fir", "exp0", "exp1", "exp2", "exp3", "ihp")
PLAIN_PATH = {"gain_awg": 1.0, "offset_awg": 0.0, "cont_mode_en_awg": False, "upsample_rate_awg": 0}
PLAIN_SEQUENCER = {
    "real_mode_en": False,
    "nco_phase_offs": 0,
    "nco_prop_delay_comp_en": False,  # it would turn the IQ points
    **{f"{name}_path{path}": value for name, value in PLAIN_PATH.items() for path in (0, 1)},
}
NO_MIXER = {"mixer_corr_gain_ratio": 1.0, "mixer_corr_phase_offset_degree": 0.0}
LOW_MARKERS = {"marker_ovr_value": 0, "marker_ovr_en": True}


def check_biases(clusters: Clusters, module: Module) -> None:
    """They have to be where a ramp can reach them."""
    for index in range(hardware.SEQUENCERS if module.kind == "QCM" else 0):
        with clusters.sequencer(sequencer := Sequencer(module, index)) as driver:
            _refuse_hidden_bias(sequencer, driver)


def check_clocks(clusters: Clusters) -> None:
    several = clusters.names if len(clusters.names) > 1 else []
    if len(free := [name for name in several if _runs_free(clusters, name)]) > 1:
        raise RunError(
            f"{' and '.join(free)} each run on their own clock, so their lines would drift apart. "
            "Share a 10 MHz reference, and give each parameters: "
            "{reference_source: {initial_value: external}}."
        )


def prepare(clusters: Clusters, layout: Layout, window: int) -> None:
    """Everything but the programs and the mixers. The biases are left alone, the switches off."""
    for module in clusters.modules:
        with clusters.module(module) as driver:
            driver.stop_sequencer()
            _switch_off(module, driver)
            driver.disconnect_outputs()
            if module.acquires:
                driver.disconnect_inputs()
    _synchronise(clusters, layout)
    for sequencer in layout.lines:
        with clusters.sequencer(sequencer) as driver:
            _connect(sequencer, driver)
            if sequencer.module.acquires:
                integrate(driver, window)
    for sequencer in {each.port: each for each in layout.lines}.values():
        with clusters.module(sequencer.module) as driver:
            # The samples are predistorted already, and a filter would also delay its line.
            output = f"out{sequencer.output}"
            write(driver, _unfiltered(output) | {f"{output}_net_zero_pulse_en": False})
            if sequencer.module.is_rf:
                _tune(driver, sequencer, layout.oscillators[sequencer.port])
    if layout.marker:
        with clusters.module(layout.marker.module) as driver:
            _free_marker(layout.marker, driver)


def integrate(driver: Any, window: int) -> None:
    wanted = {
        "demod_en_acq": True,
        "nco_prop_delay_comp_en": False,
        "thresholded_acq_trigger_en": False,  # a result could pass for the digitizer's trigger
        "thresholded_acq_marker_en": False,
        "integration_length_acq": hardware.on_clock(window),
    }
    write(driver, wanted)


def switch_on(clusters: Clusters, layout: Layout) -> None:
    for sequencer in layout.microwave:
        with clusters.sequencer(sequencer) as driver:
            driver.marker_ovr_value(sequencer.module.switch(sequencer.output))


def silence(module: Module, driver: Any) -> None:
    """Turn a microwave module's oscillators and switches off."""
    if module.is_rf:
        for output in range(hardware.OUTPUTS[module.kind]):
            driver.parameters[f"{module.oscillator(output)}_en"](False)
        _switch_off(module, driver)


def release(layout: Layout, module: Module, driver: Any) -> None:
    """A sequencer with `sync_en` would hold up the next user's `wait_sync`, in any slot."""
    for sequencer in driver.sequencers:
        sequencer.sync_en(False)
    if layout.marker and layout.marker.module == module:  # a forced stop may leave it high
        write(driver.sequencers[layout.marker.index], LOW_MARKERS)


def _refuse_hidden_bias(sequencer: Sequencer, driver: Any) -> None:
    """A bias that a sequencer holds would jump when `prepare` rewires its module."""
    for path, letter in enumerate("IQ"):
        if not (offset := driver.parameters[f"offset_awg_path{path}"]()):
            continue
        # In real mode both paths are added into I.
        if "real_mode_en" in driver.parameters and driver.real_mode_en():
            letter = "I"
        for output in range(hardware.OUTPUTS["QCM"]):
            if driver.parameters[f"connect_out{output}"]() == letter:
                raise RunError(
                    f"{sequencer} holds {show(offset * hardware.QCM_FULL_SCALE, 'V')} on "
                    f"out{output} with its own offset, which a run would drop at once. Ramp that "
                    f"offset to 0, and keep biases in out{output}_offset."
                )


def _runs_free(clusters: Clusters, name: str) -> bool:
    with clusters.cluster(name) as cluster:
        found = cluster.reference_source()
    return bool(clusters.withheld(name).get("reference_source", found) == "internal")


def _switch_off(module: Module, driver: Any) -> None:
    """The switches follow the markers, of all the sequencers together."""
    if module.is_rf:
        write(driver, {f"marker{each}_inv_en": False for each in range(hardware.MARKERS)})
        for sequencer in driver.sequencers:
            write(sequencer, LOW_MARKERS)


def _synchronise(clusters: Clusters, layout: Layout) -> None:
    """`wait_sync` waits for every sequencer that has `sync_en`, in any slot."""
    ours = {(each.module.cluster, each.module.slot, each.index) for each in layout.sequencers}
    for name in clusters.names:
        with clusters.cluster(name) as cluster:
            slots = list(cluster.get_connected_modules())
        for slot in slots:
            with clusters.cluster(name, f"{name}.module{slot}", slot) as cluster:
                for each in (sequencers := cluster.submodules[f"module{slot}"].sequencers):
                    forget(each)
                    each.sync_en((name, slot, each.seq_idx) in ours)
                if sequencers:  # a write gets no reply, and each module has its own connection
                    sequencers[-1].sync_en()


def _connect(sequencer: Sequencer, driver: Any) -> None:
    module = sequencer.module
    write(driver, PLAIN_SEQUENCER | {"mod_en_awg": module.is_rf})
    if not module.is_rf:
        write(driver, NO_MIXER)
    driver.connect_sequencer(f"{'io' if module.acquires else 'out'}{sequencer.output}")


def _tune(driver: Any, sequencer: Sequencer, hertz: int) -> None:
    oscillator = sequencer.module.oscillator(sequencer.output)
    frequency = driver.parameters[f"{oscillator}_freq"]
    if frequency() != hertz:  # setting it makes it lock again
        frequency(hertz)
    driver.parameters[f"{oscillator}_en"](True)


def _unfiltered(output: str) -> dict[str, object]:
    return {f"{output}_{name}_config": "bypassed" for name in FILTERS}


def _free_marker(marker: Sequencer, driver: Any) -> None:
    """Leave it to its own sequencer's program. The module's other markers stay as they are."""
    name = f"marker{marker.output}"
    write(driver, _unfiltered(name) | {f"{name}_inv_en": False})
    for sequencer in driver.sequencers:
        if sequencer.marker_ovr_en():
            sequencer.marker_ovr_value(sequencer.marker_ovr_value() & ~(1 << marker.output))
    driver.sequencers[marker.index].marker_ovr_en(False)
