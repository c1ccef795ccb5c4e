"""What a unit must be like. Changing any of it would move outputs at a stroke, so a person does."""

from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_control.files.units import show
from ses_instruments.tektronix.library import OURS
from ses_instruments.tektronix.limits import CHANNELS, PLAIN_AMPLITUDE, QUERIES
from ses_instruments.tektronix.link import Link
from ses_instruments.tektronix.options import Options
from ses_instruments.tektronix.ports import Port


def check_abilities(driver: TektronixAWG5208, link: Link, installed: str, options: Options) -> None:
    link.expect("SEQ" in installed, "it lacks option SEQ, which sequences need")
    link.expect(
        "DC" in installed or options.amplitude <= PLAIN_AMPLITUDE,
        f"options.amplitude is {show(options.amplitude, 'V')}, but without option DC it "
        f"gives {show(PLAIN_AMPLITUDE, 'V')} peak to peak. Lower it",
    )
    for key, query in QUERIES.items():
        answer = round(float(driver.ask(query)))
        link.expect(
            options.limits.kept_by(key, answer),
            f"its {key} is {answer:,}, but batches are planned with "
            f"{getattr(options.limits, key):,}. Set options.limits.{key} to {answer}",
        )


def check_panel(driver: TektronixAWG5208, link: Link, ports: list[Port]) -> None:
    active = driver.ask("ACTive:MODE?").strip()
    link.expect(active.startswith("NORM"), "it is calibrating or testing itself. End that")
    link.expect(driver.mode().strip() == "AWG", "it is a function generator. Set AWG mode")
    link.expect(not driver.all_output_off(), "All Outputs Off is on. Release it")
    coupled = driver.ask("INSTrument:COUPle:SOURce?").strip()
    link.expect(coupled == "NONE", "its channels' settings are coupled. Uncouple them")
    for port in ports:
        path = driver.ask(f"OUTPut{port.channel}:PATH?").strip()
        link.expect(path == "DCHB", f"{port} is on path {path}. Choose DC High BW")
        stopped = driver.ask(f"OUTPut{port.channel}:SVALue:ANALog:STATe?").strip()
        link.expect(stopped == "ZERO", f"{port} goes open when stopped. Choose 0 V for that")


def loaded_spares(driver: TektronixAWG5208, link: Link, ports: list[Port]) -> list[int]:
    """The other channels that hold something. They would start with ours, so they get cleared.

    That switches them off, so one that is on must be an earlier run's, and at 0 V.
    """
    spares = []
    for number in sorted(set(range(1, CHANNELS + 1)) - {port.channel for port in ports}):
        channel, port = driver.submodules[f"ch{number}"], Port(ports[0].unit, number)
        if not (asset := channel.assigned_asset().partition(",")[0].strip()):
            continue
        spares.append(number)
        if channel.state():
            link.expect(
                OURS.fullmatch(asset),
                f"{port} is not wired, but it is on and would play '{asset}' in every batch. "
                "Switch it off",
            )
            link.expect(
                not (bias := channel.offset()),
                f"{port} is not wired, but holds a bias of {show(bias, 'V')}, which a run would "
                "drop. Use `ses park --zero` with the setup that wires it",
            )
    return spares
