"""From the counts of phase measurements to amplitudes, unitaries and levels, with error bars."""
