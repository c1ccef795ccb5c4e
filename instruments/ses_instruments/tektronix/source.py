"""One R&S SGS100A, whose carrier two AWG channels modulate."""

from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

from ses_instruments.tektronix.layout import Modulator
from ses_instruments.tektronix.link import Link


class Source:
    def __init__(self, driver: RohdeSchwarzSGS100A, modulator: Modulator, timeout: float) -> None:
        self.driver = driver
        self._modulator = modulator
        self._link = Link(driver, timeout)

    def inspect(self) -> str:
        """Its identity and options. Changes no output."""
        with self._link.exchange("identifying itself"):
            self._link.errors()  # left by someone else
            return f"{self._link.identity('SGS100A')}, options {self._link.options()}"

    def switch_on(self) -> None:
        """RF goes on last: without IQ modulation the carrier would be at full power."""
        driver, link = self.driver, self._link
        with link.exchange("being set up"):
            link.ensure(driver.ref_osc_source, "EXT")
            link.ensure(driver.IQ_state, True)
            link.ensure(link.setting("SOURce:IQ:WBSTate", int), 1)
            link.ensure(driver.pulsemod_state, False)
            link.ensure(driver.frequency, round(self._modulator.frequency, 2))
            link.ensure(driver.power, round(self._modulator.power, 2))
            link.ensure(driver.status, True)

    def confirm_on(self) -> None:
        with self._link.exchange("playing"):
            self._link.expect(self.driver.status(), "its RF output went off")

    def switch_off(self) -> None:
        with self._link.exchange("switching RF off", tolerant=True):
            self._link.ensure(self.driver.status, False)
