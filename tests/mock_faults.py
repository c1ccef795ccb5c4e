"""Faults of the mock instruments, and what they are doing. For use after `open`."""

from weakref import WeakKeyDictionary

import numpy as np

_PARAMETERS = WeakKeyDictionary()


def _last_flux_awg(backend):
    return list(backend.flux_awgs.values())[-1]


def _break(monkeypatch, instrument, method, error):
    def broken(self, *arguments):
        raise error

    monkeypatch.setattr(type(instrument), method, broken)


def dropped_upload(backend, monkeypatch):
    error = ConnectionResetError("Connection reset by peer")
    _break(monkeypatch, _last_flux_awg(backend), "store", error)


def no_reply(backend, monkeypatch):
    _break(monkeypatch, backend.digitizer, "fetch", TimeoutError())


def instrument_error(backend, monkeypatch):
    awg = _last_flux_awg(backend)
    monkeypatch.setattr(awg, "limits", awg.limits.model_copy(update={"memory": 1}))


def missing_trigger(backend, monkeypatch):
    """One AWG never starts."""
    running = _last_flux_awg(backend).running
    monkeypatch.setattr(running, "set", lambda value: running.cache.set(False))


def short_acquisition(backend, monkeypatch):
    measure = backend.chip.measure
    monkeypatch.setattr(backend.chip, "measure", lambda *arguments: measure(*arguments)[:-1])


FAULTS = {
    fault.__name__: fault
    for fault in (dropped_upload, no_reply, instrument_error, missing_trigger, short_acquisition)
}


def reset(backend):
    for awg in [*backend.flux_awgs.values(), *backend.microwave_awgs.values()]:
        awg.clear()
        awg.sample_rate(5e8)
        for channel in awg.channels:
            channel.output(False)
    for awg in backend.flux_awgs.values():
        for channel in awg.channels:
            channel.offset(0.0)


def state(backend):
    """Whether anything plays, whether any RF is on, and the flux biases.

    QCoDeS strips an instrument on closing it, so this has to be called once while it is open.
    """
    if hasattr(backend.digitizer, "armed"):
        awgs = backend.flux_awgs | backend.microwave_awgs
        ports = [backend.setup.wiring[line].split(".") for line in backend.setup.device.lines]
        channels = [awgs[name].submodules[channel] for name, channel in ports]
        _PARAMETERS[backend] = (
            [awg.running for awg in awgs.values()],
            [channel.output for awg in backend.microwave_awgs.values() for channel in awg.channels],
            [(channel.offset, channel.output) for channel in channels],
        )
    running, rf, flux = _PARAMETERS[backend]
    return (
        any(parameter.cache.get() for parameter in running),
        any(parameter.cache.get() for parameter in rf),
        np.array([offset.cache.get() * output.cache.get() for offset, output in flux]),
    )
