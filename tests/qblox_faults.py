"""Faults of a simulated Qblox Cluster, and what it is doing. For offline backends, after `open`."""

import numpy as np


def _drivers(backend, sequencers):
    return [_module(backend, each.module).sequencers[each.index] for each in sequencers]


def _module(backend, module):
    return backend.clusters.drivers[module.cluster].slots[module]


def _fail_once(monkeypatch, owner, name, error):
    working = getattr(owner, name)

    def broken(*arguments, **options):
        monkeypatch.setattr(owner, name, working)
        raise error

    monkeypatch.setattr(owner, name, broken)


def dropped_upload(backend, monkeypatch):
    """The flux lines have their programs, and the first drive line half of its own."""
    driver = _drivers(backend, backend.layout.drive)[0]
    error = ConnectionResetError("Connection reset by peer")
    _fail_once(monkeypatch, driver, "_set_waveforms", error)


def no_reply(backend, monkeypatch):
    driver = _drivers(backend, backend.layout.readout)[0]
    _fail_once(monkeypatch, driver, "get_sequencer_status", TimeoutError("timed out"))


def instrument_error(backend, monkeypatch):
    """An upload leaves an entry in its module's error queue, and no call raises."""
    module = _module(backend, backend.layout.flux[0].module)
    driver = _drivers(backend, backend.layout.flux)[0]
    store = driver._set_waveforms

    def store_and_complain(waveforms):
        monkeypatch.setattr(driver, "_set_waveforms", store)
        module.errors.append('-225,"Out of memory"')
        store(waveforms)

    monkeypatch.setattr(driver, "_set_waveforms", store_and_complain)


def missing_trigger(backend, monkeypatch):
    """One sequencer misses its start, so the others wait for it on the SYNQ line."""
    driver = _drivers(backend, backend.layout.drive)[-1]
    monkeypatch.setattr(driver, "start_sequencer", lambda: None)


def short_acquisition(backend, monkeypatch):
    renderer = _drivers(backend, backend.layout.readout)[-1].rt_renderer
    record = renderer.record
    monkeypatch.setattr(renderer, "record", lambda loop, iq: record(loop, iq[:-1]))


FAULTS = {
    fault.__name__: fault
    for fault in (dropped_upload, no_reply, instrument_error, missing_trigger, short_acquisition)
}


def reset(backend):
    """Programs, wiring, oscillators and biases are all lost."""
    for cluster in backend.clusters.drivers.values():
        cluster.reset()


def state(backend):
    """Whether any sequencer is armed or playing, whether any RF is on, and the flux biases."""
    modules = {module: _module(backend, module) for module in backend.clusters.modules}
    sequencers = [each for driver in modules.values() for each in driver.sequencers]
    playing = any(driver.run_state in ("ARMED", "RUNNING") for driver in sequencers)
    oscillating = any(
        parameter()
        for driver in modules.values()
        for name, parameter in driver.parameters.items()
        if name.endswith("_lo_en")
    )
    switched = any(driver.marker_ovr_value() for driver in sequencers)
    biases = [
        modules[each.module].parameters[f"out{each.output}_offset"]()
        for each in backend.layout.flux
    ]
    return playing, oscillating or switched, np.array(biases)
