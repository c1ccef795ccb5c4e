"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
from pathlib import Path

from ses_control.core.errors import InputError
from ses_control.files.units import show

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or another zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}


def file_error(path: Path, line: int | None, message: str) -> InputError:
    return InputError(f"{place(path, line)}: {message}")


def place(path: Path, line: int | None) -> str:
    return str(path) if line is None else f"{path}, line {line}"


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One that is missing, unreadable or too large is bad input."""
    try:
        if path.is_dir():
            raise file_error(path, None, "This is a folder. Name a file in it.")
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                # A pipe has no size to ask for.
                if len(content := file.read(limit + 1)) <= limit:
                    return content
    except FileNotFoundError:
        raise file_error(path, None, "There is no such file. Check the name and folder.") from None
    except OSError as error:
        raise file_error(path, None, f"Cannot read it: {error.strerror}.") from None
    raise file_error(
        path, None, f"The file is larger than the limit of {show(limit, 'B')}. Use a smaller one."
    )


def read_text(path: Path, limit: int) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a line feed."""
    content = read_bytes(path, limit)
    for start, kind in _BINARY_FORMATS.items():
        if content.startswith(start):
            raise file_error(path, None, f"The file is {kind}. Save it as plain text.")
    if (text := decoded(content)) is None:
        raise file_error(path, None, "The file is not text. Save it as UTF-8.")
    return text


def decoded(content: bytes) -> str | None:
    text = _decode(content)
    if text is None or "\0" in text.rstrip("\0"):
        return None
    # Ctrl-Z ends files from old Windows tools, and joined files keep a mark in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    # Python's csv module on Windows ends lines with two carriage returns.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str | None:
    wide = _wide_encoding(content)
    try:
        return content.decode(wide or "utf-8")
    except UnicodeDecodeError:
        # Line by line, since a file edited on two machines may hold both encodings.
        lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        return None if wide else "".join(map(_decode_line, lines))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    start = content[:200]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return encoding
    return None
