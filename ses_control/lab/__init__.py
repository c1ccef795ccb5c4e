"""Starting a lab, and checking it."""

from ses_control.lab.check import check_setup
from ses_control.lab.example import init_lab

__all__ = ["check_setup", "init_lab"]
