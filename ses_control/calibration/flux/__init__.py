"""What the routines on flux lines and couplers share: their shots, and their rough fits."""
