"""Each source with its two channels and the corrections of its IQ modulator."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from ses_control.files.units import show
from ses_control.setup import InstrumentEntry, Setup
from ses_instruments.mixers import Mixer
from ses_instruments.tektronix.limits import IMPAIRMENTS, MODULATOR_VOLTS, OHMS, REFERENCES
from ses_instruments.tektronix.options import Options
from ses_instruments.tektronix.ports import Port, Ports

# A setup may give these parameters of a source an initial value, in place of the option.
OPTION_FOR = {
    "ref_osc_external_freq": "reference",
    "LO_source": "lo",
    "IQ_impairments": "mixers",
    **{each.parameter: "mixers" for each in IMPAIRMENTS.values()},
}


class Modulator(NamedTuple):
    name: str
    i: Port
    q: Port
    frequency: float
    power: float
    mixer: Mixer | Literal["auto"] | None
    declared: frozenset[str]
    """The options that initial values stand for. Their settings are left as those make them."""

    @property
    def peak(self) -> float:
        """Volts of its output at the set power."""
        return math.sqrt(2 * OHMS * 1e-3 * 10 ** (self.power / 10))


def read_modulators(setup: Setup, options: Options, ports: Ports) -> Mapping[str, Modulator]:
    """By drive or readout line."""
    graph, mixers, modulators = setup.device.graph, _mixers(setup, options), {}
    for name, source in options.sources.items():
        at = ("options", "sources", name)
        if source.reference not in (None, *REFERENCES):
            raise setup.error(
                (*at, "reference"), f"{name} locks only to 10 MHz, 100 MHz or 1 GHz. Give one."
            )
        i, q = ports.claim(source.i, (*at, "i")), ports.claim(source.q, (*at, "q"))
        given = {"reference": source.reference, "lo": source.lo, "mixers": mixers.get(name)}
        declared = _declared(setup, name, given)
        modulators[name] = Modulator(
            name, i, q, source.frequency, source.power, mixers.get(name), declared
        )
    lines = [*graph.drive_lines, *graph.readout_lines]
    for line in lines:
        if (name := setup.wiring[line]) not in modulators:
            raise setup.error(
                ("wiring", line),
                f"{line} is wired to {name}, which is no source. Name one under options.sources.",
            )
    return {line: modulators[setup.wiring[line]] for line in lines}


def impairments(mixer: Mixer) -> dict[str, float]:
    """As a source takes them: per cent of the full input, dB and degrees, each to 0.01."""
    values = {
        "offset_i": 100 * mixer.offset_i / MODULATOR_VOLTS,
        "offset_q": 100 * mixer.offset_q / MODULATOR_VOLTS,
        "gain": 20 * math.log10(mixer.gain),
        "phase": mixer.phase,
    }
    return {key: round(value, 2) for key, value in values.items()}


def as_mixer(found: Mapping[str, float]) -> str:
    """The entry of `options.mixers` that gives these impairments."""
    i, q = (show(found[key] / 100 * MODULATOR_VOLTS, "V", 4) for key in ("offset_i", "offset_q"))
    gain, phase = 10 ** (found["gain"] / 20), found["phase"]
    return f"{{offset_i: {i}, offset_q: {q}, gain: {gain:.4f}, phase: {phase:g} deg}}"


def _declared(setup: Setup, name: str, given: Mapping[str, object]) -> frozenset[str]:
    """From the file itself, since a check connects without its initial values."""
    if name not in setup.instruments:
        return frozenset()
    at, options = ("instruments", name), set()
    for parameter, keys in setup.parse(InstrumentEntry, at).parameters.items():
        if "initial_value" in keys and (option := OPTION_FOR.get(parameter)):
            if given[option] is not None:
                raise setup.error(
                    (*at, "parameters", parameter),
                    f"`{option}` under options sets {name}.{parameter} too. Keep one of them.",
                )
            options.add(option)
    return frozenset(options)


def _mixers(setup: Setup, options: Options) -> dict[str, Mixer | Literal["auto"]]:
    """By source."""
    graph = setup.device.graph
    given: dict[str, str] = {}
    for line, mixer in options.mixers.items():
        at = ("options", "mixers", line)
        if line not in (*graph.drive_lines, *graph.readout_lines):
            raise setup.error(at, f"{line} is no drive or readout line. Name one, like d1 or r1.")
        first = given.setdefault(source := setup.wiring[line], line)
        if options.mixers[first] != mixer:
            raise setup.error(at, f"{line} and {first} share the mixer of {source}. Keep one.")
        for key, value in impairments(mixer).items() if mixer != "auto" else ():
            if abs(value) > IMPAIRMENTS[key].largest:
                raise setup.error(
                    (*at, key), f"{source} takes {IMPAIRMENTS[key].span} for {key}. Trim it less."
                )
    return {source: options.mixers[line] for source, line in given.items()}
