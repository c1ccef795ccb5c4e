"""Writing a seqx file with subsequences, in which equal waveforms are stored once.

The driver's `makeSEQXFile` does neither, so every wait would fill waveform memory, and its
writer of subsequences mixes up steps from the tenth on. All but the samples and the list of steps
is taken from a file that the driver makes, and the tests hold those two to its bytes.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_instruments.tektronix.samples import Samples

MarkerBits = NDArray[np.uint8]
"""A byte for each sample, with marker 1 in its lowest bit."""

FOREVER = 0
SPECIMEN = "specimen"

STEP = (
    "<Step><StepNumber>{number}</StepNumber>"
    "<Repeat>{repeat}</Repeat><RepeatCount>{count}</RepeatCount>"
    "<WaitInput>{wait}</WaitInput><EventJumpInput>None</EventJumpInput>"
    "<EventJumpTo>Next</EventJumpTo><EventJumpToStep>1</EventJumpToStep>"
    "<GoTo>{go_to}</GoTo><GoToStep>{target}</GoToStep>"
    "<Assets>{assets}</Assets><Flags>{flags}</Flags></Step>"
)
ASSET = "<Asset><AssetName>{}</AssetName><AssetType>{}</AssetType></Asset>"
FLAGS = "<FlagSet>{}</FlagSet>".format("".join(f'<Flag name="{f}">NoChange</Flag>' for f in "ABCD"))


class Step(NamedTuple):
    """Plays a waveform on each track, or else the subsequence of that name."""

    content: Sequence[str] | str
    repeats: int = 1
    wait: Literal["None", "TrigA", "TrigB"] = "None"
    go_to: int | None = None


class Seqx:
    """A file in the making. All names in it begin with `name`, which is its main sequence's."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._waveforms: dict[tuple[bytes, bytes], str] = {}
        self._sequences: dict[str, str] = {}

    def waveform(self, samples: Samples, marker: MarkerBits | None = None) -> str:
        """Add a waveform unless it is there, and return its name."""
        key = (
            samples.astype("<f4", copy=False).tobytes(),
            b"" if marker is None else marker.tobytes(),
        )
        return self._waveforms.setdefault(key, f"{self.name}_w{len(self._waveforms) + 1}")

    def sequence(self, suffix: str, steps: Sequence[Step], tracks: int) -> str:
        name = self.name + suffix
        self._sequences[name] = _sequence_file(name, steps, tracks)
        return name

    @property
    def assets(self) -> int:
        return len(self._waveforms) + len(self._sequences)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in self._sequences.items():
                archive.writestr(f"Sequences/{name}.sml", text)
            for (samples, marker), name in self._waveforms.items():
                header = _waveform_header(len(samples) // 4, bool(marker))
                archive.writestr(f"Waveforms/{name}.wfmx", header + samples + marker)
            archive.writestr("setup.xml", _specimen("setup.xml").replace(SPECIMEN, self.name))
            archive.writestr("userNotes.txt", "")
        return buffer.getvalue()


def _sequence_file(name: str, steps: Sequence[Step], tracks: int) -> str:
    listed = "".join(_step(number, step, tracks) for number, step in enumerate(steps, 1))
    body = f'<Steps StepCount="{len(steps)}" TrackCount="{tracks}">{listed}</Steps>'
    before, after = re.split("(?s)<Steps .*</Steps>", _specimen(f"Sequences/{SPECIMEN}.sml"))
    return _with_offset(before.replace(SPECIMEN, name) + body.replace("><", ">\r\n<") + after)


def _step(number: int, step: Step, tracks: int) -> str:
    if isinstance(step.content, str):
        assets = ASSET.format(step.content, "Sequence")
    else:
        assets = "".join(ASSET.format(name, "Waveform") for name in step.content)
    return STEP.format(
        number=number,
        repeat={FOREVER: "Infinite", 1: "Once"}.get(step.repeats, "RepeatCount"),
        count=max(1, step.repeats),
        wait=step.wait,
        go_to="StepIndex" if step.go_to else "Next",
        target=step.go_to or 1,
        assets=assets,
        flags=FLAGS * tracks,
    )


@lru_cache(maxsize=256)
def _waveform_header(samples: int, marker: bool) -> bytes:
    header = _specimen("Waveforms/wfmch1pos1.wfmx")
    header = re.sub(r"(?<=<NumberSamples>)\d+", str(samples), header)
    header = re.sub(r"(?<=<MarkersIncluded>)\w+", str(marker).lower(), header)
    return _with_offset(header).encode()


def _with_offset(xml: str) -> str:
    """The XML states its own length, in a field of fixed width."""
    return re.sub(r'(?<=offset=")\d{9}', f"{len(xml):09d}", xml, count=1)


@cache
def _specimen(member: str) -> str:
    """The XML of one member of the smallest file that the driver makes."""
    seqx = TektronixAWG5208.makeSEQXFile([0], [1], [0], [0], [0], [[np.zeros(2400)]], [1], SPECIMEN)
    with zipfile.ZipFile(io.BytesIO(seqx)) as archive:
        return archive.read(member).rstrip(b"\0").decode()
