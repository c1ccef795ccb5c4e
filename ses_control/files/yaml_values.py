"""YAML text to plain values, by the rules of YAML 1.2 and within stated limits.

PyYAML's own loaders read `1e9` as text, `010` as 8 and `off` as false, keep the last of two equal
keys, and recurse without bound. So only its parser is used, and the values are built here.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from yaml import events

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_YAML_DEPTH, MAX_YAML_VALUES
from ses_control.files.text import file_error
from ses_control.files.units import PointThousands, comma_complaint, quote

Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
MERGE = "<<"

_NUMBER = re.compile(r"[+-]?(?:([0-9]{1,40})|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)")
_BITS = re.compile("0[01]+|[01]{41,}")
_WORDS = {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
} | {"": None, "~": None}
_HARMLESS_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("int", "float", "bool", "map", "seq")}
_TEXT_TAG = "tag:yaml.org,2002:str"


def load(text: str, path: Path) -> Any:
    """Dicts, lists, text, numbers, booleans and None; None too for a file with no content."""
    try:
        return _Builder(text, path).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character)
        line = text.count("\n", 0, text.find(character)) + 1
        raise file_error(path, line, f"Remove the control character {character!r}.") from None


def plain_scalar(text: str) -> Any:
    if _BITS.fullmatch(text):
        return text  # as if in quotes: where a number is wanted, it still reads as one
    if match := _NUMBER.fullmatch(text):
        if match[1]:
            return int(text)
        is_grouped = text.endswith(".000") and re.fullmatch(r"[1-9][0-9]{0,2}\.000", text)
        return PointThousands(text) if is_grouped else float(text)
    return _WORDS.get(text, text)


class _Builder:
    def __init__(self, text: str, path: Path) -> None:
        self._next = Parser(text).get_event
        self._path = path
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        content = None
        while type(event := self._next()) is not events.StreamEndEvent:
            if isinstance(event, events.NodeEvent) and (value := self._value(event, 0)) is not None:
                if content is not None:
                    raise self._error(event, "A second document starts here. Remove the `---`.")
                content = value
        return content

    def _value(self, event: Any, depth: int, in_list: bool = False) -> Any:
        before = self._count
        self._count += 1
        if self._count > MAX_YAML_VALUES:
            raise self._too_many(event)
        kind = type(event)
        if kind is events.AliasEvent:
            return self._alias(event)
        if event.tag and event.tag != _TEXT_TAG and event.tag not in _HARMLESS_TAGS:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            raise self._error(
                event,
                f"The tag {quote(tag)} is not read. Write plain numbers and lists; "
                "in Python, call .tolist() on arrays before saving them.",
            )
        if kind is events.ScalarEvent:
            is_text = event.style or event.tag == _TEXT_TAG
            value = event.value if is_text else plain_scalar(event.value)
        elif depth == MAX_YAML_DEPTH:
            raise self._error(event, f"Nested over {MAX_YAML_DEPTH} deep. Check the brackets.")
        elif kind is events.SequenceStartEvent:
            value = self._sequence(depth + 1, in_list)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(
                event, f"*{event.anchor} refers to nothing complete. Define &{event.anchor} above."
            )
        value, count = self._anchors[event.anchor]
        self._count += count - 1
        if self._count > MAX_YAML_VALUES:
            raise self._too_many(event)
        return value

    def _sequence(self, depth: int, is_row: bool) -> list[Any]:
        items, starts = [], []
        while type(event := self._next()) is not events.SequenceEndEvent:
            items.append(self._value(event, depth, in_list=True))
            if not is_row:
                starts.append(event)
        # `[0,5, 1,25]` is valid YAML for four numbers. In a matrix, the shape gives it away.
        cuts = list(map(_number_cut_at_comma, starts, starts[1:]))
        if any(cuts) and len(cuts) > 1 and not any(map(all, pairwise(cuts))):
            event, number = next(cut for cut in zip(starts, cuts, strict=False) if cut[1])
            raise self._error(event, f"{comma_complaint(str(number))} If not, add a space.")
        return items

    def _mapping(self, depth: int) -> dict[Any, Any]:
        entries: dict[Any, Any] = {}
        lines: dict[Any, int] = {}
        previous = None
        while type(event := self._next()) is not events.MappingEndEvent:
            key = self._value(event, depth)
            if isinstance(key, dict | list):
                raise self._error(event, f"A key is {quote(key)}. Write entries as `key: value`.")
            if number := _number_cut_at_comma(previous, event):
                raise self._error(event, comma_complaint(number))
            if key in lines:
                raise self._error(
                    event, f"{quote(key)} is repeated: it is also on line {lines[key]}. Keep one."
                )
            lines[key] = event.start_mark.line + 1
            previous = self._next()
            entries[key] = self._value(previous, depth)
        return self._merged(entries, lines[MERGE]) if MERGE in entries else entries

    def _merged(self, entries: dict[Any, Any], line: int) -> dict[Any, Any]:
        shared = entries.pop(MERGE)
        for source in shared if isinstance(shared, list) else [shared]:
            if not isinstance(source, dict):
                raise file_error(self._path, line, f"`<<` merges mappings, not {quote(source)}.")
            entries = source | entries
        return entries

    def _too_many(self, event: Any) -> InputError:
        return self._error(
            event,
            f"With its aliases written out, the file holds over {MAX_YAML_VALUES:,} values, "
            "which is the limit. Keep large matrices in .npy files.",
        )

    def _error(self, event: Any, message: str) -> InputError:
        return file_error(self._path, event.start_mark.line + 1, message)


def _number_cut_at_comma(value: Any, key: Any) -> str | None:
    """YAML reads `{t_qc: 3,45 ns}` as the value 3 and then a key `45 ns`."""
    before, after = getattr(value, "value", ""), getattr(key, "value", "")
    if not (before.lstrip("+-−").isdigit() and after[:1].isdigit() and "." not in after):
        return None
    end, start = value.end_mark, key.start_mark
    is_next = (start.line, start.column) == (end.line, end.column + 1)
    return f"{before},{after}" if is_next else None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, path: Path) -> InputError:
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    context = error.context or ""
    opened = error.context_mark.line if error.context_mark else line
    if re.match(r" *\t", lines[line]):
        remedy = "Indent with spaces, not tabs."
    elif "escape" in (error.problem or "") or "hex" in (error.problem or ""):
        remedy = "Put a Windows path in single quotes, or write it with / between folders."
    elif "flow" in context or "quoted" in context:
        remedy = f"Check the commas, brackets and quotes from line {min(opened, line) + 1} on."
    else:
        line = opened if "simple key" in context else line
        remedy = "Check the indentation, and that each key has a colon and a space after it."
    return file_error(
        path, line + 1, f"Not valid YAML at {quote(lines[line].strip())}: {error.problem}. {remedy}"
    )
