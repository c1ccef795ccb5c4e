"""Mock instruments, and the simulated chip behind every offline backend."""
