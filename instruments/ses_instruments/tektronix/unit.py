"""One AWG5208. Its channels' offsets are the biases, so these hold whenever nothing plays."""

import re
import time
from collections.abc import Mapping
from typing import Any

from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_control.files.units import show
from ses_instruments.tektronix.layout import OHMS, Layout, Port
from ses_instruments.tektronix.limits import PLAIN_AMPLITUDE, QUERIES
from ses_instruments.tektronix.link import Link
from ses_instruments.tektronix.seqx import Seqx
from ses_instruments.tektronix.upload import START

STOPPED, WAITING, RUNNING = "Stopped", "Waiting for trigger", "Running"
OURS = re.compile(r"ses(\d+)(_\w+)?")
MARKER_VOLTS = 1.5
SLOWEST_TRANSFER = 1e6  # bytes a second; a large file adds to the time-out at this rate
DELETIONS_PER_MESSAGE = 50
POLL = 0.005


class Unit:
    def __init__(self, driver: TektronixAWG5208, name: str, layout: Layout, timeout: float) -> None:
        self.driver = driver
        self._layout = layout
        self._link = Link(driver, timeout)
        self._leads = name == layout.leader
        self._tracks = layout.tracks[name]
        self._ports = [*self._tracks, *[layout.start_marker] * self._leads]
        self._deletions: list[str] = []
        self.flux = [port for port in self._tracks if port in layout.flux]

    def inspect(self) -> str:
        """Its identity, once its options and limits are found to suffice. Changes no output."""
        link, options = self._link, self._layout.options
        with link.exchange("being checked"):
            link.errors()  # left by someone else
            identity = link.identity("AWG5208")
            installed = link.options()  # searched as text, since a code may have a prefix
            link.expect("SEQ" in installed, "it lacks option SEQ, which sequences need")
            link.expect(
                "DC" in installed or options.amplitude <= PLAIN_AMPLITUDE,
                f"options.amplitude is {show(options.amplitude, 'V')}, but without option DC it "
                f"gives {show(PLAIN_AMPLITUDE, 'V')} peak to peak. Lower it",
            )
            for key, query in QUERIES.items():
                answer = round(float(self.driver.ask(query)))
                link.expect(
                    options.limits.kept_by(key, answer),
                    f"its {key} is {answer:,}, but batches are planned with "
                    f"{getattr(options.limits, key):,}. Set options.limits.{key} to {answer}",
                )
            self._check_panel()
        return f"{identity}, options {installed}"

    def biases(self) -> dict[int, float]:
        """By the index of the flux line."""
        with self._link.exchange("reporting its biases"):
            channels = {self._layout.rows[port]: self._channel(port) for port in self.flux}
            return {line: each.offset() * each.state() for line, each in channels.items()}

    def flux_is_on(self) -> bool:
        with self._link.exchange("reporting its outputs"):
            return all(self._channel(port).state() for port in self.flux)

    def set_offsets(self, volts: Mapping[Port, float]) -> None:
        with self._link.exchange("setting its biases"):
            self.driver.stop()  # whatever someone left playing would ride on the ramp
            for port in self.flux:
                self._channel(port).offset(volts[port])

    def switch_flux_on(self) -> None:
        with self._link.exchange("switching its flux lines on"):
            for port in self.flux:
                self._link.ensure(self._channel(port).state, 1)

    def set_clock(self, clock: float | None) -> float:
        """Lead, or follow a Clock In of that frequency. Returns the frequency of the clock."""
        driver, link = self.driver, self._link
        with link.exchange("setting its clock"):
            # On an external clock the driver refuses both frequencies, so they go round it.
            if clock is None:
                link.ensure(driver.clock_source, "Internal, 10 MHZ ref.")
                link.ensure(link.setting("CLOCk:OUTPut:STATe", int), 1)
            else:
                link.ensure(driver.clock_source, "External")
                link.ensure(link.setting("CLOCk:ECLock:FREQuency", float), clock)
            link.ensure(link.setting("CLOCk:SRATe", float), self._layout.sample_rate)
            driver.sample_rate.get()  # for the snapshot
            link.ensure(link.setting("SYNChronize:TYPE"), "MASTER" if self._leads else "SLAVE")
            link.ensure(link.setting("SYNChronize:ENABle", int), 1)
            link.ensure(link.setting("TRIGger:SOURce"), "EXTERNAL")
            link.ensure(link.setting("TRIGger:IMPedance", float), OHMS)
            link.ensure(link.setting("TRIGger:SLOPe"), "POSITIVE")
            link.ensure(link.setting("TRIGger:LEVel", float), self._layout.options.trigger_level)
            return clock or float(driver.ask("CLOCk:OUTPut:FREQuency?"))

    def set_channels(self) -> None:
        """While it is stopped the DACs are at zero, and none of this moves a bias."""
        layout, link = self._layout, self._link
        with link.exchange("setting up its channels"):
            self._check_panel()
            for port in self._ports:
                channel = self._channel(port)
                marks = port in (layout.start_marker, layout.digitizer_marker)
                link.ensure(channel.resolution, 15 if marks else 16)
                link.ensure(channel.awg_amplitude, layout.options.amplitude)
                link.ensure(channel.hold, "FIRST")
                link.ensure(link.setting(f"SOURce{port.channel}:SKEW", float), 0)
                if port not in self.flux:
                    link.ensure(channel.offset, 0)
                if marks:
                    link.ensure(channel.marker1_high, MARKER_VOLTS)
                    link.ensure(channel.marker1_low, 0)
                    link.ensure(channel.marker1_waitvalue, "LOW")

    def unused_name(self) -> str:
        """For the next sequence: under a name that it knows, a unit may keep playing the old."""
        with self._link.exchange("listing its waveforms"):
            lists = {
                # Main sequences have the shortest names, and go before their subsequences.
                "SLISt:SEQuence": sorted(self.driver.sequenceList, key=len),
                "WLISt:WAVeform": self.driver.waveformList,
            }
        ours = [(kind, m) for kind in lists for m in map(OURS.fullmatch, lists[kind]) if m]
        self._deletions = [f':{kind}:DELete "{match[0]}"' for kind, match in ours]
        return f"ses{1 + max((int(match[1]) for _, match in ours), default=0)}"

    def load(self, seqx: Seqx) -> None:
        """Upload and assign a sequence, and only then delete the earlier ones.

        Clearing the lists first would switch the channels off, and drop the biases with them.
        """
        driver, link = self.driver, self._link
        content, file = seqx.to_bytes(), f"{seqx.name}.seqx"
        with link.exchange("loading a sequence", len(content) // SLOWEST_TRANSFER):
            link.raise_errors()  # sending reads one error off the queue and ignores it
            link.bounded(lambda: driver.sendSEQXFile(content, file))
            driver.loadSEQXFile(file)
            link.raise_errors()
            driver.write(f'MMEMory:DELete "{file}"')
            for track, port in enumerate(self._tracks, 1):
                self._assign(port, seqx.name, track)
            if self._leads:
                self._assign(self._layout.start_marker, seqx.name + START, 1)
            self._delete_earlier()

    def arm(self) -> None:
        """Switch the other channels on, and wait for the trigger."""
        with self._link.exchange("being started"):
            for port in self._ports:
                if port not in self.flux:
                    self._link.ensure(self._channel(port).state, 1)
            self.driver.play(wait_for_running=False)  # the driver's own wait never ends
            self._wait_until(WAITING, "Look at its screen")

    def confirm_waiting(self) -> None:
        """After a stray trigger it would play ahead of the others, and report nothing amiss."""
        with self._link.exchange("waiting for the start pulse"):
            state = self.driver.run_state()
            self._link.expect(
                state == WAITING,
                f"it is '{state}' too early. Check what else reaches its Trigger A, and "
                "options.trigger_level",
            )

    def trigger(self) -> None:
        """On the leader: send the pulse that starts every unit."""
        with self._link.exchange("sending the start pulse"):
            self.driver.force_triggerB()

    def confirm_running(self) -> None:
        """The digitizer would never notice that one unit alone had stayed silent."""
        with self._link.exchange("playing"):
            self._wait_until(
                RUNNING,
                f"Check the cable from marker 1 of {self._layout.start_marker} to its Trigger A, "
                "and options.trigger_level",
            )
            for port in self._ports:
                self._link.expect(self._channel(port).state(), f"{port} went off")
            self._link.expect(not self.driver.all_output_off(), "All Outputs Off was pressed")

    def stop(self, *, tolerant: bool = False) -> None:
        with self._link.exchange("stopping", tolerant=tolerant):
            self.driver.stop()
            self._wait_until(STOPPED, "Stop it on its front panel")

    def _channel(self, port: Port) -> Any:
        return self.driver.submodules[f"ch{port.channel}"]

    def _check_panel(self) -> None:
        """Changing any of these would move outputs at a stroke, so that is left to a person."""
        driver, link = self.driver, self._link
        link.expect(driver.mode().strip() == "AWG", "it is a function generator. Set AWG mode")
        link.expect(not driver.all_output_off(), "All Outputs Off is on. Release it")
        coupled = driver.ask("INSTrument:COUPle:SOURce?").strip()
        link.expect(coupled == "NONE", "its channels' settings are coupled. Uncouple them")
        for port in self._ports:
            path = driver.ask(f"OUTPut{port.channel}:PATH?").strip()
            link.expect(path == "DCHB", f"{port} is on path {path}. Choose DC High BW")
            stopped = driver.ask(f"OUTPut{port.channel}:SVALue:ANALog:STATe?").strip()
            link.expect(stopped == "ZERO", f"{port} goes open when stopped. Choose 0 V for that")

    def _assign(self, port: Port, sequence: str, track: int) -> None:
        channel = self._channel(port)
        channel.setSequenceTrack(sequence, track)
        self.driver.wait_for_operation_to_complete()
        assigned = channel.assigned_asset().partition(",")[0].strip()
        self._link.expect(assigned == sequence, f"{port} holds {assigned}, not {sequence}")

    def _delete_earlier(self) -> None:
        """What `unused_name` found of earlier batches and runs. The lab's own waveforms stay."""
        commands, self._deletions = self._deletions, []
        for first in range(0, len(commands), DELETIONS_PER_MESSAGE):
            self.driver.ask(";".join([*commands[first : first + DELETIONS_PER_MESSAGE], "*OPC?"]))

    def _wait_until(self, wanted: str, remedy: str) -> None:
        deadline = time.monotonic() + self._link.timeout
        while (state := self.driver.run_state()) != wanted:
            self._link.raise_errors()
            self._link.expect(
                time.monotonic() < deadline,
                f"it timed out after {show(self._link.timeout, 's')} in the state '{state}', "
                f"not '{wanted}'. {remedy}",
            )
            time.sleep(POLL)
