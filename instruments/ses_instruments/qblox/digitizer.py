"""The baseband QRM as a digitizer: each pulse on the Cluster's trigger input is one shot."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from qcodes.station import Station

from ses_control.backend import ReadoutTrace
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.files.document import Location
from ses_control.files.schema import Hertz, Model, Volts
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.digitizer import Digitizer, Prelude, Signal
from ses_instruments.feed import Feed
from ses_instruments.qblox import hardware, q1asm, running, scope, settings
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Delay, read_module
from ses_instruments.qblox.ownership import owns
from ses_instruments.qblox.parameters import write
from ses_instruments.qblox.q1asm import Cue, Track
from ses_instruments.qblox.reference import FIRST_WINDOW, GRID, Reference
from ses_instruments.qblox.tracks import intermediate
from ses_instruments.rack import Rack

TRIGGER_ADDRESS = 15

Oscillator = Annotated[Hertz, Field(ge=0)]


class QrmOptions(Model):
    modules: list[str] = Field(description="Like cluster1.module3; each reads the next six qubits.")
    oscillator: Oscillator | list[Oscillator] = Field(
        description="Of the mixer whose I and Q go to in0 and in1, or of each module's."
    )
    delay: Delay = Field(4e-9, description="What is over 4 ns delays the window further.")
    reference: Volts = Field(
        0.35, ge=0.01, le=0.75, description="Peak of the phase reference that the AWG sends to in0."
    )


class QrmDigitizer(Digitizer):
    def __init__(self, setup: Setup, at: Location, signal: Signal | None = None) -> None:
        super().__init__(setup, at, signal)
        self._options = setup.parse(QrmOptions, at)
        self._delay = round(self._options.delay * hardware.SAMPLE_RATE)
        size, at = setup.device.size, (*at, "modules")
        modules = [read_module(setup, at, name, "QRM") for name in self._options.modules]
        self._sequencers = [
            Sequencer(module, index)
            for module in dict.fromkeys(modules)
            for index in range(hardware.SEQUENCERS)
        ][:size]
        if len(self._sequencers) < size:
            raise setup.error(at, f"A QRM reads 6 qubits, and the setup has {size}. Add a module.")
        given = self._options.oscillator
        oscillators = given if isinstance(given, list) else [given] * len(modules)
        if len(oscillators) != len(modules):
            raise setup.error(
                (*at[:-1], "oscillator"), "Give one frequency, or one for each module."
            )
        self._oscillators = dict(zip(modules, oscillators, strict=True))
        self.clusters = Clusters(setup, self._sequencers, offline=signal is not None)
        self.name = ", ".join(self.clusters.names)
        self._shots = 0

    def owns(self, instrument: str, parameter: str) -> bool:
        return owns(self._sequencers, instrument, parameter)

    def addresses_to_lock(self, live: Station | None) -> Mapping[str, str]:
        return self.clusters.live_addresses(live)

    def capacity(self) -> int:
        return hardware.BINS // 2

    def check(self, frequencies: Sequence[float], window: float, period: float) -> None:
        track = self._tracks(self._planned(frequencies, window))[0]
        busy = track.period + hardware.SHORTEST_INSTRUCTION
        if period * hardware.SAMPLE_RATE < busy:
            raise InputError(
                f"{self.name} needs {show(busy / hardware.SAMPLE_RATE, 's')} for each shot, but "
                f"one comes every {show(period, 's')}. Lengthen timing.reset."
            )

    def prelude(self, frequencies: Sequence[float], window: float) -> Prelude:
        return self._planned(frequencies, window).prelude()

    def open(self, rack: Rack) -> None:
        self.clusters.open(rack)

    def identify(self) -> Mapping[str, str]:
        return self.clusters.identify()

    def arm(self, frequencies: Sequence[float], window: float, shots: int) -> None:
        self._reference = self._planned(frequencies, window)
        self._start(self._tracks(self._reference), shots)

    def fetch(self, timeout: float) -> ComplexArray:
        if self.signal is not None:
            self._simulate(self.signal)
        self._wait(timeout)
        sums = running.fetch(self.clusters, self._sequencers, 2 * self._shots)
        return self._reference.applied(sums[::2], sums[1::2], [*map(str, self._sequencers)])

    def arm_trace(
        self, frequencies: Sequence[float], window: float, duration: float, shots: int
    ) -> None:
        self._reference = reference = self._planned(frequencies, window)
        self._samples = round(duration * hardware.SAMPLE_RATE)
        cues = [Cue(0), Cue(FIRST_WINDOW + reference.spacing, acquire=True)]
        busy = FIRST_WINDOW + 2 * reference.spacing
        scope.prepare(self.clusters, self._sequencers)
        self._start([Track(cues, busy, beat, TRIGGER_ADDRESS) for beat in reference.beats], shots)

    def fetch_trace(self, timeout: float) -> ReadoutTrace:
        """Its start is off by up to half the grid, and by as much in every shot."""
        if self.signal is not None:
            self._simulate(self.signal, traced=True)
        self._wait(timeout)
        volts = scope.fetch(self.clusters, self._sequencers, self._shots)[:, GRID // 2 :]
        if (recorded := volts.shape[1]) < self._samples:
            seconds = show(recorded / hardware.SAMPLE_RATE, "s")
            warnings.warn(
                f"{self.name} records only the first {seconds}.", SesWarning, stacklevel=2
            )
        inputs = tuple(str(each.module) for each in scope.leaders(self._sequencers))
        return ReadoutTrace(hardware.SAMPLE_RATE, inputs, volts[:, : self._samples])

    def stop(self) -> None:
        running.insist(self.clusters, [running.halt])
        for name in self.clusters.names:  # or its next user would get our triggers
            with self.clusters.cluster(name) as cluster:
                cluster.ext_trigger_input_trigger_en(False)

    def close(self) -> None:
        self.clusters.close()

    def _start(self, tracks: Sequence[Track], shots: int) -> None:
        if not 0 < shots <= self.capacity():
            raise InputError(f"{self.name} records 1 to {self.capacity():,} shots, not {shots:,}.")
        self._shots = shots
        for module in self.clusters.modules:
            with self.clusters.module(module) as driver:
                driver.stop_sequencer()
                driver.disconnect_inputs()
        for sequencer, track in zip(self._sequencers, tracks, strict=True):
            with self.clusters.sequencer(sequencer) as driver:
                driver.sync_en(False)
                driver.connect_sequencer("in0_1")
                write(driver, {"nco_phase_offs": 0, "real_mode_en": False})
                settings.integrate(driver, self._reference.window)
            running.upload(self.clusters, sequencer, q1asm.sequence([(track, shots)]))
        for name in self.clusters.names:
            with self.clusters.cluster(name) as cluster:
                cluster.ext_trigger_input_trigger_address(TRIGGER_ADDRESS)
                cluster.ext_trigger_input_trigger_en(True)
        running.start(self.clusters, self._sequencers)

    def _wait(self, timeout: float) -> None:
        hint = f"Fewer than {self._shots:,} triggers came. Check the cable to the trigger input."
        running.wait(self.clusters, self._sequencers, timeout, hint)

    def _planned(self, frequencies: Sequence[float], window: float) -> Reference:
        length = round(window * hardware.SAMPLE_RATE)
        if not 0 < length <= hardware.LONGEST_INTEGRATION - GRID or length % hardware.CLOCK:
            raise InputError(
                f"{self.name} integrates for multiples of 4 ns up to 16 ms, not for "
                f"{show(window, 's')}. Change timing.readout."
            )
        beats, remedy = [], "Move the mixer's oscillator."
        for qubit, sequencer in enumerate(self._sequencers):
            oscillator = self._oscillators[sequencer.module]
            beats.append(intermediate(f"r{qubit + 1}", frequencies[qubit], oscillator, remedy))
        return Reference(beats, length, self.setup.sample_rate, self._options.reference)

    def _tracks(self, reference: Reference) -> list[Track]:
        second = reference.spacing + self._delay
        pause = Cue(second // 2)  # the bin's register cannot be read straight after it is raised
        cues = [Cue(0), Cue(FIRST_WINDOW, acquire=True), pause, Cue(second, acquire=True)]
        busy = second + reference.spacing
        return [Track(cues, busy, beat, TRIGGER_ADDRESS) for beat in reference.beats]

    def _simulate(self, signal: Signal, *, traced: bool = False) -> None:
        from ses_instruments.qblox.offline import triggered  # which needs q1simulator

        if not (drivers := triggered.waiting(self.clusters.drivers, self._sequencers)):
            return
        if isinstance(signal, Feed):
            triggered.record(drivers, triggered.hear(drivers, signal))
            if traced:
                triggered.connect_scopes(drivers, signal)
        else:  # bare points have no timing that could slip
            iq = np.zeros((0, len(drivers)), complex) if (came := signal()) is None else came
            triggered.record(drivers, self._reference.heard(iq))
