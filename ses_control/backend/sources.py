"""DC sources that hold flux biases: any QCoDeS voltage parameter."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from qcodes.instrument import Instrument, VisaInstrument
from qcodes.station import Station

from ses_control.backend.dc_output import DcOutput
from ses_control.backend.protocol import Backend
from ses_control.backend.rack import Rack, blamed_on, reopen
from ses_control.backend.ramps import ROUNDING, gather_biases
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import RunError
from ses_control.files.units import show


class BiasSources(ExitStack):
    """Their share of each flux line's bias, in volts at the chip. It is 0 without a source."""

    def __init__(self, backend: Backend, lab: Station | None) -> None:
        """`backend` is open. A source may be a spare output of one of its instruments."""
        super().__init__()
        self._backend, self._setup = backend, backend.setup
        self._lines = self._setup.device.graph.flux_lines
        cables = self._setup.cables
        self._biases = {
            n: bias for n, line in enumerate(self._lines) if (bias := cables[line].bias)
        }
        self._rack = Rack(self._setup, backend.station or lab, to_park=backend.to_park)
        self.station = self._rack.station
        self._stand_ins: Mapping[str, Any] = {}
        self._out_of_step: set[str] = set()

    def open(self) -> None:
        """Connect, and check each parameter. Changes no output."""
        self.callback(self._rack.close)
        self.callback(self._leave_in_step)
        if self._backend.offline:
            self._stand_ins = self.enter_context(self._backend.simulate_biases(self._rack))
        for name in self._instruments():
            self._rack.attempt(name, partial(self._connect, name))
        self._check_distinct()
        if not self._rack.to_park:
            self.biases()

    def identify(self) -> dict[str, str]:
        stand_in = "not simulated, so a plain voltage stands in for it"
        identities = {bias.instrument: stand_in for bias in self._biases.values()}
        for name in self._instruments():
            with self._using(name) as source:
                identity = source.get_idn() if isinstance(source, Instrument) else {}
            model, serial = identity.get("model") or type(source).__name__, identity.get("serial")
            identities[name] = f"{model}, serial {serial}" if serial else model
        return identities

    def biases(self) -> FloatArray:
        others = {line: 0.0 for line in range(len(self._lines)) if line not in self._biases}
        readers = [partial(self._read, line) for line in self._biases]
        return gather_biases(len(self._lines), [lambda: others, *readers])

    def set_biases(self, volts: FloatArray) -> None:
        """Levels come first: outputs that are off may hold any, and may share one switch."""
        known = {line: bias for line, bias in self._biases.items() if not np.isnan(volts[line])}
        unread = {bias.instrument for line, bias in self._biases.items() if line not in known}
        for line, bias in known.items():
            with self._output(line) as output:
                output.set_level(float(volts[line]) / bias.gain)
        off = [n for n, b in known.items() if b.instrument not in unread and not self._is_on(n)]
        for line in off:
            if abs(volts[line]) > self._setup.safety.ramp_step * (1 + 1e-9):
                raise RunError(
                    f"{known[line].parameter} went off during a ramp. Check for an overload."
                )
        for line in off:
            if volts[line] or not self._rack.to_park:
                with self._output(line) as output:
                    output.switch_on()

    def confirm(self, volts: FloatArray) -> None:
        """After a batch: no source was reset, or moved by someone else."""
        for line, bias in self._biases.items():
            with self._output(line) as output:
                held, wanted = output.volts(), volts[line] / bias.gain
            if not abs(held - wanted) <= ROUNDING:
                raise RunError(
                    f"{bias.parameter} puts out {show(held, 'V')}, not {show(wanted, 'V')}: it was "
                    "reset or changed during the run. The batch was not kept."
                )

    def _connect(self, name: str) -> None:
        source = self._rack.take(name)
        if isinstance(source, VisaInstrument) and not self._rack.is_live(name):
            source.timeout(self._setup.safety.timeout)

    def _check_distinct(self) -> None:
        """One output under two names would jump from the one line's bias to the other's."""
        users: dict[int, str] = {}
        for line, bias in self._biases.items():
            if bias.instrument in self._rack.absent:
                continue
            with self._output(line) as output:
                name, origin = self._lines[line], output.origin
            if (other := users.setdefault(id(origin), name)) != name:
                raise self._setup.error(
                    ("cabling", name, "bias"),
                    f"{name} and {other} are both biased by {origin.full_name}. Give each its own.",
                )

    def _leave_in_step(self) -> None:
        """The lab goes on using its own instruments."""
        for name in filter(self._rack.is_live, list(self._out_of_step)):
            with suppress(RunError), self._using(name):
                pass

    def _instruments(self) -> dict[str, None]:
        used = (b for n, b in self._biases.items() if self._lines[n] not in self._stand_ins)
        return dict.fromkeys(bias.instrument for bias in used)

    def _is_on(self, line: int) -> bool:
        with self._output(line) as output:
            return output.is_on()

    def _read(self, line: int) -> dict[int, float]:
        with self._output(line) as output:
            return {line: output.volts() * self._biases[line].gain}

    @contextmanager
    def _output(self, line: int) -> Iterator[DcOutput]:
        bias, name = self._biases[line], self._lines[line]
        if name in self._stand_ins:
            yield DcOutput(bias.parameter, self._stand_ins[name])
            return
        with self._using(bias.instrument) as source:
            yield DcOutput.of(source, self._setup, name)

    @contextmanager
    def _using(self, name: str) -> Iterator[Any]:
        """After a broken exchange, a late reply would answer the next question."""
        self._rack.require(name)
        own = self._backend.station  # which may have connected afresh since `open`
        source = own.components[name] if own and name in own.components else self._rack.take(name)
        with blamed_on(name):
            if name in self._out_of_step and isinstance(source, VisaInstrument):
                reopen(source, self._setup.safety.timeout)
            self._out_of_step.add(name)
            yield source
            self._out_of_step.discard(name)
