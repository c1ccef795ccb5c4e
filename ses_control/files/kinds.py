"""What kind of file a path holds, so that one given in another's place is called by its name."""

import re
from contextlib import suppress
from enum import Enum
from itertools import islice
from pathlib import Path

import yaml
from yaml import events

from ses_control.files.text import decoded, file_error
from ses_control.files.yaml_values import Parser

_HEAD = 1 << 15  # bytes of a file that are looked at


class Kind(Enum):
    """Its name, and where it belongs."""

    EXPERIMENT = "an experiment", "An experiment goes to `ses run`."
    SETUP = "a setup", "A setup goes after --setup."
    PLAN = "a calibration plan", "A plan goes to `ses calibrate`."
    CHIP = "a simulated chip's file", "A setup names its chip file under `options`."
    VERSION = "a calibration version", "A setup finds its versions itself: see `ses history`."
    STATION = "a QCoDeS Station file", "Its `instruments` go into a setup: `ses init` writes one."
    TABLE = "a CSV table", "A table goes to `ses fit`, or is named in a file as a matrix."
    ARRAY = "a NumPy array", "An array is named in a file as a matrix, and ends in .npy."
    DATABASE = "a database of runs", "The folder that holds it goes after --data."
    WAVEFORMS = "a waveform file", "A waveform file is opened with numpy.load."
    HDF5 = "a netCDF or HDF5 file", "An exported run is opened with xarray."
    PAGE = "an HTML page", "A report is opened in a browser."
    PICTURE = "a picture or a PDF", "Give the file that it was made from."
    PYTHON = "a Python program", "A plan names a routine in one as file.py:Class."
    FOLDER = "a folder", "Name a file in it."

    def __init__(self, noun: str, advice: str) -> None:
        self.noun = noun
        self.advice = advice


# Of two kinds that explain a file's keys equally well, the earlier is taken.
_KEYS = {
    Kind.STATION: "instruments",
    Kind.EXPERIMENT: "qubits use initial program observable measure method shots sweep keep_iq "
    "steps theta_total t_qc_ns g_max_hz",
    Kind.SETUP: "backend sample_rate timing safety instruments wiring cabling options device",
    Kind.PLAN: "routines",
    Kind.CHIP: "size circuit graph cables effects drift qubits couplers crosstalk time_of_flight",
    Kind.VERSION: "number time source run_id simulated values made_over conditions",
}
_STARTS = {
    Kind.DATABASE: rb"SQLite format 3\0",
    Kind.ARRAY: rb"\x93NUMPY",
    Kind.WAVEFORMS: rb"PK\x03\x04.*sample_rate_hz\.npy",
    Kind.HDF5: rb"\x89HDF",
    Kind.PICTURE: rb"\x89PNG|\xff\xd8\xff|%PDF-[0-9]|<\?xml.*<svg",
    Kind.PAGE: rb"(?i:\s*<!doctype html|\s*<html)",
}
_NUMBERS = re.compile(r"""(?:[^:#]*[,;\t])?[\s"'(]*[-+−]?\.?[0-9]""")
_OPENS_A_VALUE = re.compile(r"""\w["']?: *[\[{\n]""")


def check_kind(path: Path, wanted: Kind) -> None:
    """Refuse a file that is plainly something else. Whatever is in doubt is left to its reader."""
    found = kind_of(path)
    if found is None or found is wanted:
        return
    advice = found.advice
    if found is Kind.FOLDER:
        inside = (file for file in sorted(islice(path.glob("*"), 100)) if kind_of(file) is wanted)
        advice = f"Did you mean {meant}?" if (meant := next(inside, None)) else advice
    raise file_error(path, None, f"This is {found.noun}, but {wanted.noun} is wanted. {advice}")


def kind_of(path: Path) -> Kind | None:
    """By its content. A pipe is not looked into, since that would empty it."""
    try:
        if not path.is_file():
            return Kind.FOLDER if path.is_dir() else None
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:
        return None
    for kind, start in _STARTS.items():
        if re.match(start, head, re.DOTALL):
            return kind
    if (text := decoded(head)) is None:
        return None
    if path.suffix == ".py":
        return Kind.PYTHON
    lines = text.strip().split("\n")
    has_numbers = 2 * sum(bool(_NUMBERS.match(line[:200])) for line in lines) >= len(lines)
    if has_numbers and not _OPENS_A_VALUE.search(text):
        return Kind.TABLE
    keys = _top_keys(text, is_whole=len(head) < _HEAD) - {"format"}
    explained = {kind: len(keys & {*known.split()}) for kind, known in _KEYS.items()}
    best = max(explained, key=explained.__getitem__)
    return best if 2 * explained[best] > len(keys) else None


def _top_keys(text: str, is_whole: bool) -> set[str]:
    """Of YAML or JSON. A table under lines such as `device: A7` is neither, and has none."""
    names: list[str] = []
    depth = line = 0
    with suppress(yaml.YAMLError):
        for event in yaml.parse(text, Parser):
            line = event.end_mark.line if event.end_mark else line
            if depth == 0 and isinstance(event, events.SequenceStartEvent):
                return set()
            if depth == 1 and isinstance(event, events.NodeEvent):
                names.append(getattr(event, "value", ""))
            depth += isinstance(event, events.CollectionStartEvent)
            depth -= isinstance(event, events.CollectionEndEvent)
        return set(names[::2])
    fails_at_the_cut = not is_whole and line >= text.count("\n") - 1
    return set(names[::2]) if fails_at_the_cut else set()
