"""Which shots measure amplitudes, a unitary or a spectrum, and what is made of their counts."""
