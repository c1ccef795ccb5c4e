"""A digitizer of your own, for a card whose QCoDeS driver records I + iQ on each trigger.

Change the calls on `self.card` to those of your driver, and keep this file in a folder on
PYTHONPATH. The backend puts the digitizer's name on whatever it raises, and checks the shape of
what it returns. For `ses trace`, add `arm_trace` and `fetch_trace`. The setup names it so:

    options:
      digitizer:
        type: my_lab.Card
        settings: {instrument: card, oscillator: 6.8375 GHz}
    instruments:
      card: {type: my_lab_drivers.FastCard}
"""

import numpy as np

from ses_control.files.schema import Hertz, Model
from ses_instruments.digitizer import Digitizer


class CardSettings(Model):
    instrument: str
    oscillator: Hertz  # of the mixer in front of the card


class Card(Digitizer):
    def __init__(self, setup, at, signal=None):
        super().__init__(setup, at, signal)
        self.settings = setup.parse(CardSettings, at)
        self.name = self.settings.instrument

    def capacity(self):
        return 20_000  # traces that its memory holds

    def open(self, rack):
        if self.signal is None:  # offline, it must connect to nothing
            self.card = rack.take(self.name)

    def identify(self):
        return {self.name: "simulated" if self.signal else self.card.get_idn()["model"]}

    def arm(self, frequencies, window, shots):
        if self.signal is None:
            rate = self.card.sample_rate()
            times = np.arange(round(window * rate)) / rate
            offsets = np.subtract(frequencies, self.settings.oscillator)
            self.weights = np.exp(-2j * np.pi * np.outer(times, offsets)) / len(times)
            self.card.arm(records=shots, samples=len(times))

    def fetch(self, timeout):
        if self.signal is not None:
            return self.signal()  # the simulated chip's IQ points
        return self.card.read(timeout=timeout) @ self.weights

    def stop(self):
        if self.signal is None:
            self.card.abort()
