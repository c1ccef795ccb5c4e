"""Reading the waveforms and sequences out of a seqx file."""

import io
import re
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ses_instruments.offline.scpi import ScpiError


@dataclass(frozen=True, eq=False)
class Waveform:
    samples: NDArray[np.float32]
    markers: NDArray[np.uint8] | None


class Step(NamedTuple):
    """`repeats` is `None` for ever. `waveforms` is empty if it plays a subsequence."""

    waveforms: tuple[str, ...]
    subsequence: str | None
    repeats: int | None
    wait: str
    go_to: int | None


class Sequence(NamedTuple):
    tracks: int
    steps: tuple[Step, ...]


def read_seqx(content: bytes) -> tuple[dict[str, Waveform], dict[str, Sequence]]:
    waveforms, sequences = {}, {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in map(PurePosixPath, archive.namelist()):
                if member.match("Waveforms/*.wfmx"):
                    waveforms[member.stem] = _waveform(archive.read(str(member)))
                elif member.match("Sequences/*.sml"):
                    name, sequence = _sequence(archive.read(str(member)))
                    sequences[name] = sequence
            main = _text(ElementTree.fromstring(archive.read("setup.xml")), "MainSequence")
    except (zipfile.BadZipFile, ElementTree.ParseError, KeyError, ValueError) as error:
        raise ScpiError(-250, f"not a valid seqx file: {error}") from None
    if main not in sequences:
        raise ScpiError(-250, f"the main sequence {main} is not in the file")
    return waveforms, sequences


def _waveform(content: bytes) -> Waveform:
    offset = _offset(content)
    length, marked = _waveform_header(content[:offset])
    if len(content) != offset + length * (4 + marked):
        raise ValueError(f"a waveform does not hold its {length} samples")
    markers = np.frombuffer(content, np.uint8, length, offset + 4 * length) if marked else None
    return Waveform(np.frombuffer(content, "<f4", length, offset), markers)


@lru_cache(maxsize=256)
def _waveform_header(header: bytes) -> tuple[int, bool]:
    root = ElementTree.fromstring(header)
    if (_text(root, "NumberFormat"), _text(root, "Endian")) != ("Single", "Little"):
        raise ValueError("samples are not little-endian float32")
    return int(_text(root, "NumberSamples")), _text(root, "MarkersIncluded") == "true"


def _sequence(content: bytes) -> tuple[str, Sequence]:
    root = ElementTree.fromstring(content[: _offset(content)])
    (listed,) = root.findall(".//{*}Steps")
    tracks = int(listed.attrib["TrackCount"])
    steps = tuple(_step(element, number, tracks) for number, element in enumerate(listed, 1))
    if len(steps) != int(listed.attrib["StepCount"]):
        raise ValueError("StepCount is wrong")
    return _text(root, "SequenceName"), Sequence(tracks, steps)


def _step(element: ElementTree.Element, number: int, tracks: int) -> Step:
    fields = {child.tag.rpartition("}")[2]: child for child in element}
    text = {tag: child.text or "" for tag, child in fields.items()}
    names, kinds = zip(*((str(n.text), kind.text) for n, kind in fields["Assets"]), strict=True)
    nested = kinds == ("Sequence",)
    if int(text["StepNumber"]) != number or not (nested or kinds == ("Waveform",) * tracks):
        raise ValueError(f"step {number} is misnumbered, or has no waveform for each track")
    if text["EventJumpInput"] != "None":
        raise ValueError("event jumps are not emulated")
    return Step(
        () if nested else names,
        names[0] if nested else None,
        {"Once": 1, "Infinite": None, "RepeatCount": int(text["RepeatCount"])}[text["Repeat"]],
        text["WaitInput"],
        {"Next": None, "StepIndex": int(text["GoToStep"])}[text["GoTo"]],
    )


def _offset(content: bytes) -> int:
    if not (match := re.match(rb'<DataFile offset="(\d+)"', content)):
        raise ValueError("a header is missing")
    return int(match[1])


def _text(root: ElementTree.Element, tag: str) -> str:
    return root.findtext(f".//{{*}}{tag}", "")
