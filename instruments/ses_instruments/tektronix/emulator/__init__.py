"""AWG5208 units and SGS100A sources as SCPI servers on loopback.

It shares no code with the backend, and knows nothing but the bytes that it is sent.
"""

from ses_instruments.tektronix.emulator.bench import Bench, Cables
from ses_instruments.tektronix.emulator.readings import Readings

__all__ = ["Bench", "Cables", "Readings"]
