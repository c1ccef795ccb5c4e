"""The settings that a batch relies on. All are written each time: anyone may have changed them."""

from typing import Any

from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_instruments.qblox import hardware
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.layout import Layout

FILTERS = ("fir", "exp0", "exp1", "exp2", "exp3")
PLAIN_PATH = {"gain_awg": 1.0, "offset_awg": 0.0, "cont_mode_en_awg": False, "upsample_rate_awg": 0}


def check_no_hidden_bias(clusters: Clusters) -> None:
    """A bias that a sequencer holds would jump when `prepare` rewires its module."""
    for module in clusters.modules:
        if module.kind != "QCM":
            continue
        for index in range(hardware.SEQUENCERS):
            with clusters.sequencer(sequencer := Sequencer(module, index)) as driver:
                for path, letter in enumerate("IQ"):
                    if offset := driver.parameters[f"offset_awg_path{path}"]():
                        _refuse_if_connected(sequencer, driver, letter, offset)


def prepare(clusters: Clusters, layout: Layout, window: int) -> None:
    """Everything but the programs and the microwave switches. The biases are left alone."""
    for module in clusters.modules:
        with clusters.module(module) as driver:
            driver.stop_sequencer()
            driver.disconnect_outputs()
            if module.acquires:
                driver.disconnect_inputs()
    _synchronise(clusters, layout)
    for sequencer in layout.sequencers:
        with clusters.sequencer(sequencer) as driver:
            _connect(sequencer, driver)
            if sequencer.module.acquires:
                integrate(driver, window)
    for sequencer in {each.port: each for each in layout.sequencers}.values():
        with clusters.module(sequencer.module) as driver:
            # The samples are predistorted already, and a filter would also delay its line.
            for name in FILTERS:
                driver.parameters[f"out{sequencer.output}_{name}_config"]("bypassed")
            if sequencer.module.is_rf:
                _tune(driver, sequencer, layout.oscillators[sequencer.port])


def integrate(driver: Any, window: int) -> None:
    driver.demod_en_acq(True)
    driver.nco_prop_delay_comp_en(False)  # it would turn the IQ points
    driver.thresholded_acq_trigger_en(False)  # a result could pass for the digitizer's trigger
    driver.integration_length_acq(hardware.on_clock(window))


def switch_on(clusters: Clusters, layout: Layout) -> None:
    for sequencer in layout.microwave:
        with clusters.sequencer(sequencer) as driver:
            driver.marker_ovr_value(sequencer.module.switch(sequencer.output))
            driver.marker_ovr_en(True)


def silence(module: Module, driver: Any) -> None:
    """Turn a microwave module's oscillators and switches off."""
    if not module.is_rf:
        return
    for output in range(hardware.OUTPUTS[module.kind]):
        driver.parameters[f"{module.oscillator(output)}_en"](False)
    for sequencer in driver.sequencers:
        sequencer.marker_ovr_value(0)
        sequencer.marker_ovr_en(True)


def _refuse_if_connected(sequencer: Sequencer, driver: Any, path: str, offset: float) -> None:
    for output in range(hardware.OUTPUTS["QCM"]):
        if driver.parameters[f"connect_out{output}"]() == path:
            raise RunError(
                f"{sequencer} holds {show(offset * hardware.QCM_FULL_SCALE, 'V')} on out{output} "
                f"with its own offset, which a run would drop at once. Ramp that offset to 0, "
                f"and keep biases in out{output}_offset."
            )


def _synchronise(clusters: Clusters, layout: Layout) -> None:
    """`wait_sync` waits for every sequencer that has `sync_en`, in any slot."""
    ours = {(each.module.cluster, each.module.slot, each.index) for each in layout.sequencers}
    for name in clusters.names:
        with clusters.cluster(name) as cluster:
            for slot, module in cluster.get_connected_modules().items():
                for sequencer in module.sequencers:
                    sequencer.sync_en((name, slot, sequencer.seq_idx) in ours)


def _connect(sequencer: Sequencer, driver: Any) -> None:
    module = sequencer.module
    for path in (0, 1):
        for name, value in PLAIN_PATH.items():
            driver.parameters[f"{name}_path{path}"](value)
    driver.mod_en_awg(module.is_rf)
    if module.is_rf:
        driver.nco_phase_offs(0)
    else:
        driver.mixer_corr_gain_ratio(1.0)
        driver.mixer_corr_phase_offset_degree(0.0)
    driver.connect_sequencer(f"{'io' if module.acquires else 'out'}{sequencer.output}")


def _tune(driver: Any, sequencer: Sequencer, hertz: int) -> None:
    oscillator = sequencer.module.oscillator(sequencer.output)
    frequency = driver.parameters[f"{oscillator}_freq"]
    if frequency() != hertz:  # setting it makes it lock again
        frequency(hertz)
    driver.parameters[f"{oscillator}_en"](True)
