"""The joint fit: the whole device model, fitted to the counts of random flux programs."""
