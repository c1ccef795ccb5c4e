"""Starting a lab, checking it, and leaving it at rest."""

from ses_control.lab.check import check_setup
from ses_control.lab.example import init_lab
from ses_control.lab.parking import park

__all__ = ["check_setup", "init_lab", "park"]
