"""A lab: its Device, its timing and its instruments."""

from ses_control.setup.file import HEADROOM, InstrumentEntry, Setup, load_setup
from ses_control.setup.timing import Safety, Timing

__all__ = ["HEADROOM", "InstrumentEntry", "Safety", "Setup", "Timing", "load_setup"]
