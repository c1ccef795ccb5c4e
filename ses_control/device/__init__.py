"""What the control code believes about the chip."""

from ses_control.device.parameters import Changes, Coupler, Device, Qubit

__all__ = ["Changes", "Coupler", "Device", "Qubit"]
