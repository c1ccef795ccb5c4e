"""Tuning a program's waveforms on the chip, and playing tuned ones again."""
