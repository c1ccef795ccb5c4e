"""Where Tektronix's documents can be read in two ways. Each default is the worse one for us."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Readings:
    offset_holds: bool = False
    """Whether a stopped output keeps its offset. The documents say only "0 volts"."""
    waits_with_any: bool = True
    """Whether a unit reports waiting as long as one channel waits, or only while all do."""
    type_needs_sync: bool = True
    """Whether SYNChronize:TYPE is an error until synchronisation is enabled."""
    needs_terminator: bool = True
    """Whether a message goes on after its block of bytes, until the end of the line."""
    answers_while_busy: bool = False
    """Whether it takes other commands while it loads or deletes."""
    seconds_per_asset: float = 0.0
    """To load or delete a waveform or a sequence. Any time is allowed, but tests cannot wait."""


WORST = Readings()
