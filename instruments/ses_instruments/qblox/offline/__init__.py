"""A Cluster without hardware: q1simulator runs the programs, and its samples drive a chip."""

from ses_instruments.qblox.vendor import import_simulator

import_simulator()
