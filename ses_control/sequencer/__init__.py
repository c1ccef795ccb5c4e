"""From a Program to a Schedule in hertz, and on to a Playback in volts."""

from ses_control.sequencer.placement import schedule_program
from ses_control.sequencer.played import Played
from ses_control.sequencer.playing import play_program
from ses_control.sequencer.schedule import Schedule
from ses_control.sequencer.sequence import Sequenced, sequence, shot_of

__all__ = [
    "Played",
    "Schedule",
    "Sequenced",
    "play_program",
    "schedule_program",
    "sequence",
    "shot_of",
]
