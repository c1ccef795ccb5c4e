"""From a Program to a Schedule in hertz, and on to a Playback in volts."""

from ses_control.sequencer.schedule import Schedule, schedule_program
from ses_control.sequencer.sequence import Sequenced, sequence

__all__ = ["Schedule", "Sequenced", "schedule_program", "sequence"]
