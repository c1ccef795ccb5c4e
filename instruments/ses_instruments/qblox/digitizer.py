"""The baseband QRM as a digitizer: each pulse on the Cluster's trigger input fills one bin."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError
from ses_control.files.document import Location
from ses_control.files.schema import Hertz, Model
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.digitizer import Digitizer, Signal
from ses_instruments.qblox import hardware, q1asm, running, settings
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Delay, read_module
from ses_instruments.qblox.ownership import owns
from ses_instruments.qblox.q1asm import Cue, Track
from ses_instruments.qblox.tracks import intermediate
from ses_instruments.rack import Rack

TRIGGER_ADDRESS = 15


class QrmOptions(Model):
    modules: list[str] = Field(description="Like cluster1.module3; each reads the next six qubits.")
    oscillator: Hertz = Field(ge=0, description="Of the mixer whose I and Q go to in0 and in1.")
    delay: Delay = Field(4e-9, description="From the trigger's arrival to the window.")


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
        self.clusters = Clusters(setup, self._sequencers, offline=signal is not None)
        self.name = ", ".join(self.clusters.names)
        self._shots = self._window = 0

    def owns(self, instrument: str, parameter: str) -> bool:
        return owns(self._sequencers, instrument, parameter)

    def capacity(self) -> int:
        return hardware.BINS

    def check(self, frequencies: Sequence[float], window: float, period: float) -> None:
        busy = self._tracks(frequencies, window)[0].period + hardware.SHORTEST_INSTRUCTION
        if period * hardware.SAMPLE_RATE < busy:
            raise InputError(
                f"{self.name} needs {show(busy / hardware.SAMPLE_RATE, 's')} for each shot, but "
                f"one comes every {show(period, 's')}. Lengthen timing.reset."
            )

    def open(self, rack: Rack) -> None:
        self.clusters.open(rack)

    def identify(self) -> Mapping[str, str]:
        return self.clusters.identify()

    def arm(self, frequencies: Sequence[float], window: float, shots: int) -> None:
        tracks = self._tracks(frequencies, window)
        if not 0 < shots <= hardware.BINS:
            raise InputError(f"{self.name} records 1 to {hardware.BINS:,} shots, not {shots:,}.")
        self._shots, self._window = shots, round(window * hardware.SAMPLE_RATE)
        for module in self.clusters.modules:
            with self.clusters.module(module) as driver:
                driver.stop_sequencer()
                driver.disconnect_inputs()
        for sequencer, track in zip(self._sequencers, tracks, strict=True):
            with self.clusters.sequencer(sequencer) as driver:
                driver.sync_en(False)
                driver.connect_sequencer("in0_1")
                driver.nco_phase_offs(0)
                settings.integrate(driver, self._window)
            running.upload(self.clusters, sequencer, q1asm.sequence([(track, shots)]))
        for name in self.clusters.names:
            with self.clusters.cluster(name) as cluster:
                cluster.ext_trigger_input_trigger_address(TRIGGER_ADDRESS)
                cluster.ext_trigger_input_trigger_en(True)
        running.start(self.clusters, self._sequencers)

    def fetch(self, timeout: float) -> ComplexArray:
        if self.signal is not None and (iq := self.signal()) is not None:
            for sequencer, points in zip(self._sequencers, iq.T, strict=True):
                with self.clusters.cluster(sequencer.module.cluster) as cluster:
                    cluster.receive(sequencer, points)
        hint = f"Fewer than {self._shots:,} triggers came. Check the cable to the trigger input."
        running.wait(self.clusters, self._sequencers, timeout, hint)
        return running.fetch(self.clusters, self._sequencers, self._shots) / self._window

    def stop(self) -> None:
        running.insist(self.clusters, [running.halt])

    def close(self) -> None:
        self.clusters.close()

    def _tracks(self, frequencies: Sequence[float], window: float) -> list[Track]:
        length = round(window * hardware.SAMPLE_RATE)
        if not 0 < length <= hardware.LONGEST_INTEGRATION or length % hardware.CLOCK:
            raise InputError(
                f"{self.name} integrates for multiples of 4 ns up to 16 ms, not for "
                f"{show(window, 's')}. Change timing.readout."
            )
        cues = [Cue(0), Cue(self._delay, acquire=True)]
        busy = self._delay + max(length, hardware.ACQUISITION_SPACING)
        remedy = "Move the mixer's oscillator."
        return [
            Track(
                cues,
                busy,
                intermediate(f"r{qubit + 1}", frequency, self._options.oscillator, remedy),
                TRIGGER_ADDRESS,
            )
            for qubit, frequency in enumerate(frequencies)
        ]
