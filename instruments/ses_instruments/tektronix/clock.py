"""A unit's clock, synchronisation and Trigger A input."""

from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.limits import OHMS
from ses_instruments.tektronix.link import Link


def set_clock(driver: TektronixAWG5208, link: Link, layout: Layout, clock: float | None) -> float:
    """Lead, or follow a Clock In of that frequency. Returns the frequency of the clock."""
    # On an external clock the driver refuses both frequencies, so they go round it.
    if clock is None:
        link.ensure(driver.clock_source, "Internal, 10 MHZ ref.")
        link.ensure(link.setting("CLOCk:OUTPut:STATe", int), 1)
    else:
        link.ensure(driver.clock_source, "External")
        link.ensure(link.setting("CLOCk:ECLock:MULTiplier", int), 1)
        link.ensure(link.setting("CLOCk:ECLock:DIVider", int), 1)
        link.ensure(link.setting("CLOCk:ECLock:FREQuency", float), clock)
    if driver.sample_rate() != layout.sample_rate:
        driver.write("CLOCk:JITTer 0")  # it would round the rate, and cannot be asked for
        link.ensure(link.setting("CLOCk:SRATe", float), layout.sample_rate)
        driver.sample_rate.get()  # for the snapshot
    link.ensure(link.setting("CLOCk:PHASe:ADJust:DEGRees", float), 0)
    several = len(layout.tracks) > 1
    link.ensure(link.setting("SYNChronize:ENABle", int), int(several))
    if several:  # a unit has a type only once synchronisation is enabled
        link.ensure(link.setting("SYNChronize:TYPE"), "MASTER" if clock is None else "SLAVE")
    link.ensure(link.setting("TRIGger:SOURce"), "EXTERNAL")
    link.ensure(link.setting("TRIGger:IMPedance", float), OHMS)
    link.ensure(link.setting("TRIGger:SLOPe"), "POSITIVE")
    link.ensure(link.setting("TRIGger:LEVel", float), layout.options.trigger_level)
    return clock or float(driver.ask("CLOCk:OUTPut:FREQuency?"))
