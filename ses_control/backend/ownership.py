"""A Station can rescale or set any parameter, behind every limit. Those of a backend it may not."""

from collections.abc import Iterator, Mapping
from typing import Any

from ses_control.backend.protocol import Backend
from ses_control.core.errors import InputError
from ses_control.files.units import VOLTS
from ses_control.setup import InstrumentEntry, Setup
from ses_control.setup.cabling import Bias

# These name a parameter, or can only refuse or slow a write.
HARMLESS = {"label", "unit", "monitor", "alias", "limits", "step", "inter_delay", "post_delay"}
NEUTRAL = {"scale": (None, 1), "offset": (None, 0)}
RESCALED = "so other volts would reach the chip than were checked"
CABLING = "An attenuator or amplifier belongs under `cabling`, as the line's `gain`."


def check_declared(backend: Backend, setup: Setup) -> None:
    """Before anything is connected: the setup's `parameters` and `add_parameters`."""
    for name, entry in setup.instruments.items():
        for section, path, key in _altering_keys(entry):
            if backend.owns(name, target := _road(path, entry)[-1]):
                why = (
                    f"would rescale {name}.{target}, {RESCALED}. Remove it. {CABLING}"
                    if key in NEUTRAL
                    else f"would change {name}.{target}, which the {setup.backend} "
                    "backend looks after itself. Remove it."
                )
                raise setup.error(("instruments", name, section, path, key), f"`{key}` {why}")
    for cable in setup.cabling.values():
        if cable.bias is not None and cable.bias.instrument in setup.instruments:
            _check_bias(setup, cable.bias)


def check_live(backend: Backend) -> None:
    """The instruments themselves, which a notebook may have altered in the same ways."""
    components = {} if backend.station is None else backend.station.components
    for name, component in components.items():
        for path, parameter, reached in _parameters(component):
            if (fault := _alteration(parameter, reached)) and backend.owns(name, path):
                raise InputError(f"The Station's {f'{name}.{path}'.rstrip('.')} {fault}")


def check_distinct(backend: Backend, addresses: Mapping[str, str]) -> None:
    """Under two names, one instrument would jump between the biases of two lines."""
    names: dict[tuple[str, str], str] = {}
    for name, address in addresses.items():
        entry = backend.setup.instruments.get(name)
        key = address.strip().lower(), repr(entry.init if entry else {})
        if backend.owns(name, "") and (first := names.setdefault(key, name)) != name:
            raise backend.setup.error(
                ("instruments", name),
                f"{first} and {name} have one address, {address}. Correct it, or if they are one "
                "instrument, give it one name.",
            )


def without_initial_values(setup: Setup) -> Setup:
    """The same setup, whose instruments can be connected with nothing being set."""

    def stripped(entry: InstrumentEntry) -> InstrumentEntry:
        sections = {
            section: {
                path: {key: value for key, value in keys.items() if key != "initial_value"}
                for path, keys in getattr(entry, section).items()
            }
            for section in ("parameters", "add_parameters")
        }
        return entry.model_copy(update=sections)

    entries = {name: stripped(entry) for name, entry in setup.instruments.items()}
    return setup.model_copy(update={"instruments": entries})


def _altering_keys(entry: InstrumentEntry) -> Iterator[tuple[str, str, str]]:
    for path, keys in entry.parameters.items():
        for key, value in keys.items():
            if key not in HARMLESS and value not in NEUTRAL.get(key, ()):
                yield "parameters", path, key
    for path, keys in entry.add_parameters.items():
        # An added parameter's other keys act on it alone, and not on its source.
        if "source" in keys and "initial_value" in keys:
            yield "add_parameters", path, "initial_value"


def _check_bias(setup: Setup, bias: Bias) -> None:
    """A bias may go through added parameters, and its `unit` says how many volts a level is."""
    entry = setup.instruments[bias.instrument]
    road = _road(bias.parameter.partition(".")[2], entry)
    rescaling = [
        ("parameters", path, "unit")
        for path, keys in entry.parameters.items()
        if VOLTS.power(str(keys.get("unit"))) and bias.claims(bias.instrument, path)
    ]
    for path in filter(entry.add_parameters.__contains__, road):
        keys = entry.add_parameters[path]
        found = [key for key, neutral in NEUTRAL.items() if keys.get(key) not in neutral]
        found += ["unit"] if VOLTS.power(str(keys.get("unit"))) else []
        rescaling += [("add_parameters", path, key) for key in found]
    if rescaling:
        raise setup.error(
            ("instruments", bias.instrument, *rescaling[0]),
            f"`{rescaling[0][-1]}` would rescale {bias.parameter}, {RESCALED}. Remove it. A "
            "divider or amplifier belongs under `cabling`, as the `gain` of the line's `bias`.",
        )


def _road(path: str, entry: InstrumentEntry) -> list[str]:
    """From a path to the parameter that it reaches, through the entry's aliases and sources."""
    links = {
        name: str(keys["source"]) for name, keys in entry.add_parameters.items() if "source" in keys
    }
    for name, keys in (entry.parameters | entry.add_parameters).items():
        if "alias" in keys:
            links[".".join([*name.split(".")[:-1], str(keys["alias"])])] = name
    road = [path]
    while road[-1] in links:
        road.append(links.pop(road[-1]))
    return road


def _parameters(part: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each parameter's path, the parameter, and what the attribute of that name gives."""
    if not isinstance(getattr(part, "parameters", None), Mapping):
        yield path, part, part
        return
    for name, parameter in part.parameters.items():
        yield path + name, parameter, vars(part).get(name, parameter)
    for name, submodule in getattr(part, "submodules", {}).items():
        yield from _parameters(submodule, f"{path}{name}.")


def _alteration(parameter: Any, reached: Any) -> str | None:
    from qcodes.parameters import DelegateParameter, ParameterBase

    if not isinstance(parameter, ParameterBase) or not parameter.settable:
        return None
    if reached is not parameter and isinstance(reached, ParameterBase):
        return f"is hidden by an alias of {reached.name}. Give the alias another name."
    if isinstance(parameter, DelegateParameter):  # it rescales only what goes through itself
        return None
    for key, neutral in NEUTRAL.items():
        if (value := getattr(parameter, key)) not in neutral:
            return f"has {key} = {value}, {RESCALED}. Set it to None. {CABLING}"
    return None
