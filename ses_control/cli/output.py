"""What commands print with. Results go to standard output, everything else to standard error."""

import codecs
import io
import json
import math
import sys
import unicodedata
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

SPELL_OUT = "ses-spell-out"  # the name of an error handler for encodings
_SPELLINGS = {
    "−": "-", "–": "-", "…": "...", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=",
    "≈": "~", "→": "->", "†": "^H", "√": "sqrt", "⟨": "<", "⟩": ">", "ħ": "hbar", "µ": "u",
    "μ": "u", "²": "^2", "ᵀ": "^T", "‖": "||", "█": "#",
}  # fmt: skip


def print_json(document: Any) -> None:
    """One JSON document in ASCII. Arrays become lists, and NaN and infinity become null."""
    print(json.dumps(_plain(document), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return fspath(value) if isinstance(value, PathLike) else value


def tolerate_narrow_encodings() -> None:
    """Spell out what a console or pipe cannot encode, such as θ in Windows-1252."""
    codecs.register_error(SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"
