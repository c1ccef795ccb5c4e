"""`--watch`: the data drawn in the terminal as they arrive.

The process that measures never draws and never writes to the terminal. Its `feed` hands the newest
state to a `viewer` process, so a stalled terminal or a fault in a plot cannot reach it.
"""
