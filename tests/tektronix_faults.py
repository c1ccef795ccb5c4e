"""Faults of the emulated Tektronix lab, and what it is doing. For use after `open`."""

import numpy as np

from mock_faults import short_acquisition


def _last_unit(backend):
    """It carries flux lines only, so the digitizer notices nothing of it."""
    return list(backend.simulation.bench.awgs)[-1]


def on_first(backend, monkeypatch, text, then):
    """From `text` on, `then(receive)` takes the place of one connection's next read."""
    server = backend.simulation.bench.servers[_last_unit(backend)]
    receive, struck = server.receive, []

    def faulty(client):
        if client in struck:
            return then(lambda: receive(client))
        data = receive(client)
        if not struck and text in data:
            struck.append(client)
            return data[:200]
        return data

    monkeypatch.setattr(server, "receive", faulty)


def hang_up(receive):
    raise ConnectionResetError


def ignore(receive):
    while True:
        receive()


def dropped_upload(backend, monkeypatch):
    on_first(backend, monkeypatch, b"MMEMory:DATA", hang_up)


def no_reply(backend, monkeypatch):
    on_first(backend, monkeypatch, b"AWGControl:RUN", ignore)


def instrument_error(backend, monkeypatch):
    """Assigning the sequence leaves an entry in the error queue, and no call raises."""
    monkeypatch.setattr(backend.simulation.bench.awgs[_last_unit(backend)], "memory", 1)


def missing_trigger(backend, monkeypatch):
    monkeypatch.setattr(backend.simulation.bench, "unplugged", {_last_unit(backend)})


FAULTS = {
    fault.__name__: fault
    for fault in (dropped_upload, no_reply, instrument_error, missing_trigger, short_acquisition)
}


def reset(backend):
    for instrument in backend.simulation.bench.instruments.values():
        instrument.reset()


def state(backend):
    """Whether any unit is armed or playing, whether any RF is on, and the flux biases."""
    bench = backend.simulation.bench
    ports = [backend.setup.wiring[line].split(".ch") for line in backend.setup.device.lines]
    return (
        any(awg.running for awg in bench.awgs.values()),
        any(source.get("on") for source in bench.sources.values()),
        np.array([bench.awgs[name].bias(int(channel)) for name, channel in ports]),
    )
