"""q1simulator's sequencer, made fast: it runs each loop once, and skips silence.

Left alone it renders every nanosecond of every shot. These classes rely on the inside of
q1simulator 1.3.4, and the tests hold them against the unchanged one.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from q1simulator.q1core import Q1Core
from q1simulator.rt_renderer import Renderer, Settings

from ses_control.core.arrays import ComplexArray
from ses_instruments.qblox import hardware, q1asm
from ses_instruments.qblox.offline.assembler import assemble

SYNC_TIME = 200  # ns, as in q1simulator
SHOTS_LEFT, BIN = (int(name[1:]) for name in (q1asm.SHOTS_LEFT, q1asm.BIN))


class Stretch(NamedTuple):
    """Rendered DAC codes of both paths as complex numbers, and the oscillator that made them."""

    start: int
    codes: ComplexArray
    frequency: float


class Window(NamedTuple):
    start: int
    length: int
    frequency: float
    bin: int


@dataclass(frozen=True)
class Loop:
    """The first of `shots` passes through a loop. Times inside it count from its start."""

    start: int
    period: int
    shots: int
    stretches: list[Stretch]
    windows: list[Window]
    bin_step: int


class Alone:
    """Stands in for the link between q1simulator's threads: here sequencers run in turn."""

    def wait_sync_sequencer(self, name: str, time: int) -> int:
        return time + SYNC_TIME

    def set_sequencer_time(self, name: str, time: int) -> None: ...

    def stop_sequencer(self, name: str) -> None: ...


class _Settings(Settings):  # type: ignore[misc]
    def __deepcopy__(self, memo: object) -> "_Settings":
        """Every instruction takes a copy, and the generic one costs more than rendering."""
        return replace(self, awg_offs=self.awg_offs.copy(), awg_gain=self.awg_gain.copy())


class SparseRenderer(Renderer):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name, Alone())
        self.next_settings = _Settings()

    def reset(self) -> None:
        super().reset()
        self.stretches: list[Stretch] = []
        self.windows: list[Window] = []

    def record(self, loop: Loop, iq: ComplexArray) -> None:
        """Add IQ points in volts to the bins of a loop's first shots, as sums over the window."""
        for window in loop.windows:
            counts, sums = self.acq_count[0], self.acq_data[0]
            bins = window.bin + loop.bin_step * np.arange(len(iq))
            if bins.max(initial=0) >= len(counts):
                self.errors.add("ACQ BIN INDEX INVALID")
                continue
            sums[bins[counts[bins] == 0]] = 0
            summed = iq.astype(complex) * window.length / hardware.RF_FULL_SCALE
            np.add.at(sums, bins, np.column_stack([summed.real, summed.imag]))
            np.add.at(counts, bins, 1)

    def _render(self, time: int) -> None:
        start = self.time
        steady = self.settings.awg_offs.any()
        self.max_render_time = start + int(time) if steady else max(self.waves_end)
        super()._render(time)
        if self.out0:
            codes = self.out0.pop() + 1j * self.out1.pop()
            self.stretches.append(Stretch(start, codes, self.nco_frequency * self.mod_en_awg))

    def _render_marker(self, old: int, new: int) -> None:
        """No cable is on a marker."""

    def _add_acquisition(self, index: int, bin_index: int, duration: int) -> None:
        """The bins are filled later, once the chip has answered."""
        if index not in self.acquisitions:
            self.errors.add("ACQ INDEX INVALID")
        else:
            self.windows.append(Window(self.time, duration, self.nco_frequency, int(bin_index)))


class OnePassCore(Q1Core):  # type: ignore[misc]
    trigger: int | None = None
    """The address that the program waits for, if any."""

    def load(self, program: str) -> None:
        assemble(program)
        # q1simulator has no wait_trigger, so such a program is run once its triggers have come.
        waits = re.search(r"wait_trigger (\d+),", program)
        self.trigger = int(waits[1]) if waits else None
        super().load(program.replace(waits[0], "wait ") if waits else program)
        # Instruction set 2.0 makes two instructions of each `loop`.
        length = len(self.instructions) + program.count("\nloop ")
        if length > hardware.INSTRUCTIONS["QRM" if self._is_qrm else "QCM"]:
            raise ValueError(f"The program is too long: {length:,} instructions.")

    def run(self) -> None:
        self.loops: list[Loop] = []
        self._entries: dict[int, tuple[int, int]] = {}
        self._skipped = 0
        super().run()

    def _move(self, source: Any, destination: int) -> None:
        super()._move(source, destination)
        self._entries[destination] = self.renderer.time, int(self.R[BIN])

    def _loop_v1(self, register: int, address: int) -> None:
        """A loop began when its counter was loaded. Its other passes take as long as the first."""
        renderer, passes = self.renderer, int(self.R[register])
        start, first_bin = self._entries[register]
        period = renderer.time - start
        self.R[register] = 0
        if register != SHOTS_LEFT:
            renderer.time += period * (passes - 1)
            return
        step = int(self.R[BIN]) - first_bin
        self.R[BIN] = first_bin + step * passes
        if renderer.windows and period < hardware.ACQUISITION_SPACING:
            renderer.errors.add("ACQ BINNING FIFO ERROR")
        stretches = [each._replace(start=each.start - start) for each in renderer.stretches]
        windows = [each._replace(start=each.start - start) for each in renderer.windows]
        self.loops.append(Loop(start + self._skipped, period, passes, stretches, windows, step))
        renderer.stretches, renderer.windows = [], []
        self._skipped += period * (passes - 1)
