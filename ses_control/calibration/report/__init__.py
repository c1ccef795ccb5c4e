"""What a calibration shows of itself."""
