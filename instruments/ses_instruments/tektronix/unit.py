"""One AWG5208. Its channels' offsets are the biases."""

import time
from collections.abc import Mapping
from typing import Any

from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_control.files.units import show
from ses_instruments.tektronix.clock import set_clock
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.library import Library
from ses_instruments.tektronix.link import POLL, Identity, Link
from ses_instruments.tektronix.panel import check_abilities, check_panel, loaded_spares
from ses_instruments.tektronix.ports import Marker, Port
from ses_instruments.tektronix.seqx import Seqx
from ses_instruments.tektronix.upload import START

STOPPED, WAITING, RUNNING = "Stopped", "Waiting for trigger", "Running"
MARKER = {"high": 1.5, "low": 0, "waitvalue": "LOW", "stoppedvalue": "LOW"}


class Unit:
    def __init__(self, driver: TektronixAWG5208, link: Link, name: str, layout: Layout) -> None:
        self.driver = driver
        self._layout = layout
        self._link = link
        self.library = Library(driver, self._link)
        self._leads = name == layout.leader
        self._tracks = layout.tracks[name]
        self._ports = [*self._tracks, *[layout.start_marker] * self._leads]
        self.flux = [port for port in self._tracks if port in layout.flux]

    def inspect(self, *, to_park: bool) -> Identity:
        """Its identity, once its options, limits and panel are found to suit. Changes no output."""
        driver, link = self.driver, self._link
        with link.exchange("being checked"):
            link.errors()  # left by someone else
            identity = link.identity("AWG5208")
            if not to_park:
                check_abilities(driver, link, identity.options, self._layout.options)
                check_panel(driver, link, self._ports)
                loaded_spares(driver, link, self._ports)
            elif self.flux:
                check_panel(driver, link, self.flux)
        return identity

    def biases(self) -> dict[int, float]:
        """By the index of the flux line."""
        with self._link.exchange("reporting its biases"):
            channels = {self._layout.rows[port]: self._channel(port) for port in self.flux}
            return {line: each.offset() * each.state() for line, each in channels.items()}

    def is_stopped(self) -> bool:
        with self._link.exchange("reporting its state"):
            return bool(self.driver.run_state() == STOPPED)

    def flux_off(self) -> set[Port]:
        with self._link.exchange("reporting its outputs"):
            return {port for port in self.flux if not self._channel(port).state()}

    def set_offsets(self, volts: Mapping[Port, float]) -> None:
        with self._link.exchange("setting its biases"):
            self.driver.stop()  # whatever someone left playing would ride on the ramp
            for port, level in volts.items():
                self._channel(port).offset(level)
            self._link.finish()

    def switch_flux_on(self) -> None:
        with self._link.exchange("switching its flux lines on"):
            for port in self.flux:
                self._link.ensure(self._channel(port).state, 1)

    def set_clock(self, clock: float | None) -> float:
        with self._link.exchange("setting its clock"):
            return set_clock(self.driver, self._link, self._layout, clock)

    def set_channels(self) -> None:
        """While it is stopped the DACs are at zero, and none of this moves a bias."""
        driver, link = self.driver, self._link
        with link.exchange("setting up its channels"):
            check_panel(driver, link, self._ports)
            for spare in loaded_spares(driver, link, self._ports):
                driver.write(f"SOURce{spare}:CASSet:CLEar")
            for port in self._ports:
                self._set_channel(port)

    def load(self, seqx: Seqx) -> None:
        tracks = {port: (seqx.name, track) for track, port in enumerate(self._tracks, 1)}
        if self._leads:
            tracks[self._layout.start_marker] = (seqx.name + START, 1)
        self.library.load(seqx, tracks)

    def arm(self) -> None:
        """Switch the other channels on, and wait for the trigger."""
        with self._link.exchange("being started", self.library.allowance):
            for port in self._ports:
                if port not in self.flux:
                    self._link.ensure(self._channel(port).state, 1)
            self.driver.play(wait_for_running=False)  # the driver's own wait never ends
            self._wait_until(WAITING, "Look at its screen", self.library.allowance)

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

    def _set_channel(self, port: Port) -> None:
        layout, link, channel = self._layout, self._link, self._channel(port)
        source, used = f"SOURce{port.channel}", (Marker(layout.start_marker), *layout.shot_markers)
        markers = [marker.number for marker in used if marker.port == port]
        link.ensure(link.setting(f"{source}:DDR", int), 0)
        link.ensure(link.setting(f"{source}:DMODe"), "NRZ")
        link.ensure(link.setting(f"{source}:SKEW", float), 0)
        link.ensure(channel.resolution, 16 - len(markers))
        link.ensure(channel.awg_amplitude, layout.options.amplitude)
        link.ensure(channel.hold, "FIRST")
        if port not in self.flux:
            link.ensure(channel.offset, 0)
        for number in markers:
            link.ensure(link.setting(f"{source}:MARKer{number}:DELay", float), 0)
            for name, value in MARKER.items():
                link.ensure(channel.parameters[f"marker{number}_{name}"], value)

    def _wait_until(self, wanted: str, remedy: str, extra_time: float = 0.0) -> None:
        patience = self._link.timeout + extra_time
        deadline = time.monotonic() + patience
        while (state := self.driver.run_state()) != wanted:
            self._link.raise_errors()
            self._link.expect(
                time.monotonic() < deadline,
                f"it timed out after {show(patience, 's')} in the state '{state}', "
                f"not '{wanted}'. {remedy}",
            )
            time.sleep(POLL)
