"""Which channel of which unit serves each line, worked out from the setup alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import Graph
from ses_instruments.tektronix.limits import FASTEST_RATE
from ses_instruments.tektronix.modulators import Modulator, read_modulators
from ses_instruments.tektronix.options import Options
from ses_instruments.tektronix.ports import Marker, Port, Ports


@dataclass(frozen=True)
class Layout:
    """`flux`, `drive` and `readout` have an entry for each line, in order."""

    options: Options
    sample_rate: float
    flux: Sequence[Port]
    drive: Sequence[Modulator]
    readout: Sequence[Modulator]
    start_marker: Port
    digitizer_marker: Port
    scope_marker: Marker | None
    graph: Graph

    @classmethod
    def of(cls, setup: Setup) -> "Layout":
        options = setup.parse(Options)
        if setup.sample_rate > FASTEST_RATE:
            raise setup.error(
                ("sample_rate",),
                f"sample_rate is {show(setup.sample_rate, 'Hz')}, but the AWG5208's driver goes "
                f"up to {show(FASTEST_RATE, 'Hz')}. Lower it.",
            )
        ports = Ports(setup)
        start = ports.claim(options.start_marker, ("options", "start_marker"))
        trigger = ports.claim(options.digitizer_marker, ("options", "digitizer_marker"))
        if start.unit != trigger.unit:
            raise setup.error(
                ("options", "digitizer_marker"),
                f"{trigger} is not on {start.unit}, which leads. Put both markers on one unit.",
            )
        graph, scope = setup.device.graph, None
        flux = [ports.claim(setup.wiring[line], ("wiring", line)) for line in graph.flux_lines]
        tones = read_modulators(setup, options, ports)
        drive, readout = (
            [tones[line] for line in lines] for lines in (graph.drive_lines, graph.readout_lines)
        )
        if options.scope_marker == options.digitizer_marker:
            scope = Marker(trigger, 2)
        elif options.scope_marker is not None:
            scope = Marker(ports.claim(options.scope_marker, ("options", "scope_marker")))
        return cls(options, setup.sample_rate, flux, drive, readout, start, trigger, scope, graph)

    @property
    def swing(self) -> float:
        """Volts that a channel reaches on each side of its offset."""
        return self.options.amplitude / 2

    @property
    def leader(self) -> str:
        return self.start_marker.unit

    @property
    def shot_markers(self) -> Sequence[Marker]:
        """Those that rise in every shot."""
        return [Marker(self.digitizer_marker), *filter(None, [self.scope_marker])]

    @cached_property
    def modulators(self) -> Mapping[str, Modulator]:
        return {each.name: each for each in (*self.drive, *self.readout)}

    @cached_property
    def rows(self) -> Mapping[Port, int]:
        """The channels that play the shots, flux lines first, each with its row in an array."""
        pairs = [port for each in self.modulators.values() for port in (each.i, each.q)]
        marked = dict.fromkeys(marker.port for marker in self.shot_markers)
        return {port: row for row, port in enumerate([*self.flux, *pairs, *marked])}

    @cached_property
    def tracks(self) -> Mapping[str, Sequence[Port]]:
        """Those channels by unit, leader first, in the order of its sequence's tracks."""
        tracks: dict[str, list[Port]] = {self.leader: []}
        for port in sorted(self.rows):
            tracks.setdefault(port.unit, []).append(port)
        return tracks
