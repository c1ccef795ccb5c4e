"""Ways to watch the emulated instruments, and to serve them to a setup as if they were real."""

from contextlib import contextmanager

import numpy as np

from conformance import rig
from ses_instruments.digitizer import Digitizer
from ses_instruments.tektronix.emulator import Bench

MOCK = "ses_instruments.mock.triggered.TriggeredMockDigitizer"
QUICK = "{visalib: '@py', device_clear: false}"


def after_each_message(instrument, monkeypatch, look):
    execute = instrument.execute

    def execute_and_look(message, block=None):
        reply = execute(message, block)
        look(message)
        return reply

    monkeypatch.setattr(instrument, "execute", execute_and_look)


def play_and_check(connection, monkeypatch, playbacks, shots=3):
    seen = rig.watch(connection.backend, monkeypatch)
    results = rig.play(connection, playbacks, shots)
    for playback in playbacks:
        rig.assert_as_asked(seen.pop(0), playback, connection.backend)
    return results


def option(text):
    """An edit of the setup that adds a key under `options`."""
    return "trigger_level:", f"{text}\n  trigger_level:"


class Deaf(Digitizer):
    name = "deaf"
    capacity = staticmethod(lambda: 100)
    open = identify = stop = staticmethod(lambda *_: {})

    def arm(self, frequencies, window, shots):
        self.points = np.zeros((shots, len(frequencies)), complex)

    def fetch(self, timeout):
        return self.points


@contextmanager
def real_rack(lab, *readings):
    """A bench on loopback, and the edits that point a setup at it."""
    offline = lab().simulation.bench
    bench = Bench(list(offline.awgs), offline.cables, *readings)
    with bench.serving() as addresses:
        edits = ["chip: chip.yaml", ""]
        for address in addresses.values():
            edits += ["# address: TCPIP::HOST::INSTR", f"address: {address}\n    init: {QUICK}"]
        yield bench, [*edits, "timing:", "safety: {ramp_dwell: 0 s}\ntiming:"]
