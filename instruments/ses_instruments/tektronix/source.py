"""One R&S SGS100A, whose carrier two AWG channels modulate."""

import warnings
from typing import Any

from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A
from qcodes.parameters import Parameter

from ses_control.core.errors import SesWarning
from ses_instruments.mixers import Mixer
from ses_instruments.tektronix.limits import IMPAIRMENTS, REFERENCES
from ses_instruments.tektronix.link import Identity, Link, Setting
from ses_instruments.tektronix.modulators import OPTION_FOR, Modulator, as_mixer, impairments
from ses_instruments.tektronix.options import SourceOptions

# An option or the firmware decides whether a source has these. Most are in R&S's command list for
# the SGT100A, its sibling. First those that are set, and then those that go into the snapshot.
PLAIN: dict[str, str | float] = {
    "UNIT:POWer": "DBM",
    "OUTPut:AMODe": "AUTO",
    "SOURce:FREQuency:OFFSet": 0,
    "SOURce:POWer:LEVel:IMMediate:OFFSet": 0,
    "SOURce:POWer:ATTenuation:DIGital": 0,
    "SOURce:IQ:CREStfactor": 0,
    "SOURce:IQ:IMPairment:SWAP": 0,
    "SOURce:PULM:STATe": 0,
}
LIMIT, LEVELLING = "SOURce:POWer:LIMit", "SOURce:POWer:ALC"
RECORDED = (LIMIT, LEVELLING, "SOURce:POWer:LMODe", "SOURce:POWer:SCHaracteristic")
LOWEST_POWER = -120
ADJUSTMENT = 60  # s that its own routine may take, beyond the time-out


class Source:
    def __init__(
        self, driver: RohdeSchwarzSGS100A, link: Link, modulator: Modulator, own: SourceOptions
    ) -> None:
        self.driver = driver
        self._modulator, self._own = modulator, own
        self._link = link
        self._known: set[str] = set()
        self._declared: dict[str, object] = {}
        self._adjusted = modulator.mixer != "auto"

    def inspect(self, *, to_park: bool) -> Identity:
        """Its identity, once its settings are found to suit. Changes no output."""
        link = self._link
        with link.exchange("being checked"):
            link.errors()  # left by someone else
            identity = link.identity("SGS100A")
            if to_park:
                return identity
            self._declared = self._read_declared()
            self._known = set(filter(link.knows, (*PLAIN, *RECORDED)))
            self._check()
        if self._own.lo in ("in", "out") and "K90" not in identity.options:
            warnings.warn(
                f"{link.name} lacks option K90, which `lo: {self._own.lo}` may need.",
                SesWarning,
                stacklevel=2,
            )
        return identity

    def switch_on(self) -> None:
        """RF is off while any setting changes: without IQ modulation, it is a full carrier."""
        driver, link = self.driver, self._link
        with link.exchange("being set up"):
            self._check()
            for name, value in self._read_declared().items():
                link.expect(
                    value == self._declared[name],
                    f"its {name} is no longer {self._declared[name]}, so it was reset or changed",
                )
            wanted = self._wanted()
            if not all(link.has(parameter, value) for parameter, value in wanted):
                link.ensure(driver.status, False)
                for parameter, value in wanted:
                    link.ensure(parameter, value)
        if not self._adjusted:
            self._adjust()
        with link.exchange("switching RF on"):
            link.ensure(driver.status, True)

    def confirm_on(self) -> None:
        with self._link.exchange("playing"):
            self._link.expect(self.driver.status(), "its RF output went off")

    def switch_off(self) -> None:
        with self._link.exchange("switching RF off", tolerant=True):
            self._link.ensure(self.driver.status, False)

    def _check(self) -> None:
        """What the lab may have set on purpose is never overridden unless the setup says so."""
        driver, link, own = self.driver, self._link, self._own
        keys, declared = f"options.sources.{self._modulator.name}", self._modulator.declared
        found = {each: link.setting(each).get() for each in RECORDED if each in self._known}
        driver.metadata.update(found)
        link.expect(
            (limit := float(found.get(LIMIT, own.power))) >= own.power,
            f"its power is limited to {limit:g} dBm. Lower {keys}.power, or raise that limit",
        )
        link.expect(
            found.get(LEVELLING) not in ("1", "ON"),
            "its level control is on, and would fight the pulses. Set ALC to Auto or to Table",
        )
        expected = driver.ref_osc_external_freq().strip()
        link.expect(
            own.reference or "reference" in declared or expected.upper() == "10MHZ",
            f"it expects a reference of {expected}. Give the one on its cable as {keys}.reference",
        )
        oscillator, _ = driver.LO_source().strip(), driver.ref_LO_out()  # for the snapshot
        link.expect(
            own.lo or "lo" in declared or oscillator == "INT",
            f"it takes its oscillator from LO IN. Set {keys}.lo to `in`, or to `internal`",
        )
        if self._modulator.mixer is None and driver.IQ_impairments() and "mixers" not in declared:
            trims = {key: driver.parameters[each.parameter]() for key, each in IMPAIRMENTS.items()}
            link.expect(
                not any(trims.values()),
                "it has IQ impairments that the setup lacks. Under options.mixers, give one of "
                f"its lines {as_mixer(trims)} to keep them, or {{}} to drop them",
            )

    def _read_declared(self) -> dict[str, object]:
        """What the setup's initial values stand for is set on connecting, and not again."""
        names = [name for name, option in OPTION_FOR.items() if option in self._modulator.declared]
        return {name: self.driver.parameters[name]() for name in names}

    def _wanted(self) -> list[tuple[Parameter | Setting, Any]]:
        """In the order in which to set them: the offsets go before frequency and power."""
        driver, link, own, mixer = self.driver, self._link, self._own, self._modulator.mixer
        reference = f"{(own.reference or REFERENCES[0]) / 1e6:.0f}MHZ"

        def unless(option: str, *setting: Any) -> list[Any]:
            return [] if option in self._modulator.declared else [setting]

        wanted: list[tuple[Parameter | Setting, Any]] = [
            (link.setting("SOURce:OPMode"), "NORMAL"),
            *unless("reference", link.setting("SOURce:ROSCillator:EXTernal:FREQuency"), reference),
            (driver.ref_osc_source, "EXT"),
            *unless("lo", driver.LO_source, "EXT" if own.lo == "in" else "INT"),
            *[(driver.ref_LO_out, "LO")] * (own.lo == "out"),
            (driver.IQ_state, True),
            (link.setting("SOURce:IQ:WBSTate", int), 1),
        ]
        for header, value in PLAIN.items():
            if header in self._known:
                parser = str.strip if isinstance(value, str) else float
                wanted.append((link.setting(header, parser), value))
        for key, value in impairments(mixer).items() if isinstance(mixer, Mixer) else ():
            wanted.append((driver.parameters[IMPAIRMENTS[key].parameter], value))  # type: ignore[arg-type]
        return [
            *wanted,
            *unless("mixers", driver.IQ_impairments, isinstance(mixer, Mixer)),
            (driver.frequency, round(own.frequency, 2)),
            (driver.phase, 0),
            (driver.power, round(own.power, 2)),
        ]

    def _adjust(self) -> None:
        """Its own routine, once in a connection. That needs RF on, so it gets the least power."""
        driver, link = self.driver, self._link
        with link.exchange("adjusting its modulator", ADJUSTMENT):
            link.ensure(driver.power, LOWEST_POWER)
            link.ensure(driver.status, True)
            failed = int(driver.ask("CALibration:IQModulator:LOCal?"))
            link.ensure(driver.status, False)
            link.expect(not failed, "its routine failed. Give the corrections in options.mixers")
            link.ensure(driver.power, round(self._own.power, 2))
        self._adjusted = True
