"""QCoDeS instruments for ses-control, and the backends that drive them."""

from ses_control.compat.paths import keep_importable

_CHIP_PARTS = ("cells", "chip", "flux", "outputs", "readout", "truth")

keep_importable(
    __name__,
    {
        "mock.chip": "chip",
        **{f"mock.chip.{name}": f"chip.{name}" for name in _CHIP_PARTS},
        **{f"mock.{name}": f"offline.{name}" for name in ("draw", "scaffold", "twin")},
        "tektronix.emulator.scpi": "offline.scpi",
        "tektronix.emulator.server": "offline.scpi_server",
    },
)
