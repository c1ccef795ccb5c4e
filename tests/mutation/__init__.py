"""Input files damaged at random, for tests/files/test_mutations.py and benchmarks/mutations.py."""
