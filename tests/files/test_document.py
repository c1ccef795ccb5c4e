import codecs
import re
from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_YAML_BYTES
from ses_control.device import Device
from ses_control.files.document import Document
from ses_control.files.schema import Count, Hertz, Model, Seconds

TEXT = "# Température\nwait: 20 µs\nshots: 1e4\n"


class Ramp(Model):
    kind: Literal["ramp"]
    rise: Seconds = Field(gt=0, le=1e-6)


class Tone(Model):
    kind: Literal["tone"]
    frequency: Annotated[Hertz, Field(ge=1e6, le=1e11)] | None


class Sample(Model):
    format: Literal[1] = 1
    wait: Seconds = 0.0
    shots: Count = 1
    pulses: tuple[Annotated[Ramp | Tone, Field(discriminator="kind")], ...] = ()


def parse(text):
    return Document.parse(text, Path("f.yaml"))


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT[:14].encode("cp1252") + TEXT[14:].encode("utf-8"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        f"---\n{TEXT}---\n\x1a".encode(),
    ],
)
def test_however_it_is_saved(tmp_path, content):
    path = tmp_path / "données de l'été.yaml"
    path.write_bytes(content)
    assert Document.read(path).validate(Sample) == Sample(wait=2e-5, shots=10000)


def test_scalars_follow_yaml_1_2():
    data = parse("a: [1e9, 5e-1, .5, 017, 010, off, no, True, ~, '1', 1:30, 2024-01-02]").data
    assert data["a"] == [
        1e9,
        0.5,
        0.5,
        17,
        "010",
        "off",
        "no",
        True,
        None,
        "1",
        "1:30",
        "2024-01-02",
    ]


@pytest.mark.parametrize("text", ["[0,1,2,3]", "[0, 1, 2, 3]", "[0,1,2, 3]", "[0.0,1, 2.0,3]"])
def test_commas_that_can_only_be_separators(text):
    assert parse(f"a: {text}").data["a"] == [0, 1, 2, 3]


def test_anchors_and_merges():
    document = parse("a: &a\n  x: 1\n  y: 2\nb:\n  <<: *a\n  y: 3\n")
    assert document.data["b"] == {"x": 1, "y": 3}
    assert [document.place(("b", key))[-6:] for key in "xyz"] == ["line 2", "line 6", "line 4"]


BOMB = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(30))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("# nothing\n", 1, "The file is empty"),
        ("- a\n", 1, "Found a list"),
        ("shots: 1\nwait: 0\nshots: 2", 3, "'shots' is repeated: it is also on line 1"),
        ("wait: 0\nShot: 2", 2, "Unknown key 'Shot'. Did you mean shots?"),
        ("wait: 0\n7: 2", 2, "Unknown key 7. Use one of: format, wait, shots, pulses."),
        ("wait: 0\nshots: 10.000", 2, "If it means 10000, write that"),
        ("wait: 0\nformat: 2", 2, "cannot read format 2"),
        ("{shots: 1,\n wait: 3,45 ns}", 2, "write 3.45 ns"),
        ("shots: 1\nwait: 3,45 ns", 2, "write 3.45 ns"),
        ("pulses:\n- kind: ramp\n  rize: 1 ns", 3, "Did you mean rise?"),
        ("pulses:\n- kind: ramp", 2, "pulses[1].rise is missing"),
        ("pulses:\n- kind: rump", 2, "'rump' is not known. Did you mean ramp?"),
        ("pulses:\n- kind: ramp\n  rise: 2.5", 3, "A bare number is in s: did you mean 2.5 ns?"),
        ("pulses:\n- kind: tone\n  frequency: 50", 3, "did you mean 50 MHz or 50 GHz?"),
        (
            "pulses:\n- kind: ramp\n  rise: 2 ms",
            3,
            "2 ms is out of range. Give more than 0 s and at most 1 µs.",
        ),
        ("pulses:\n\t- 1", 2, "Indent with spaces"),
        ("pulses: [1,\n  [2\nwait: 1", 3, "brackets and quotes from line 2"),
        ("wait: 1\n---\nwait: 2", 3, "second document"),
        ("wait: 1\nshots: \x07", 2, "control character"),
        ("wait: !!python/object/apply:print [1]", 1, "is not read"),
        ("wait: &a [*a]", 1, "refers to nothing complete"),
        ("wait: " + "[" * 40 + "]" * 40, 1, "Nested over 32 deep"),
        (BOMB, 8, "over 5,000,000 values"),
    ],
)
def test_faults_name_their_line(text, line, message):
    with pytest.raises(InputError, match=rf"^f\.yaml, line {line}: .*{re.escape(message)}"):
        parse(text).validate(Sample)


DEVICE = """qubits:
  all:
    readout_frequency: 7 GHz
    t1: {shared}
  q1:
    t2: 1 us
  q2:
    t1: {own}
"""


@pytest.mark.parametrize(
    ("shared", "own", "message"),
    [("30", "30 us", "line 4: q1.t1: 30 s"), ("30 us", "30", "line 8: q2.t1: 30 s")],
)
def test_a_shared_value_is_blamed_where_it_is_written(shared, own, message):
    with pytest.raises(InputError, match=f"{message} is out of range.*30 ns or 30 µs"):
        parse(DEVICE.format(shared=shared, own=own)).validate(Device)


def test_a_part_of_a_file():
    assert parse("a: 1\noptions:\n").validate(Sample, ("options",)) == Sample()
    with pytest.raises(InputError, match="line 3: shots: Found 'x'"):
        parse("a: 1\noptions:\n  shots: x").validate(Sample, ("options",))


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "book.yaml").write_bytes(b"PK\x03\x04")
    (tmp_path / "image.yaml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(MAX_YAML_BYTES + 1)
    for name, message in {
        "none.yaml": "no such file",
        "": "is a folder",
        "book.yaml": "Excel workbook",
        "image.yaml": "not text",
        "huge.yaml": "limit of 64 MB",
    }.items():
        with pytest.raises(InputError, match=message):
            Document.read(tmp_path / name)
