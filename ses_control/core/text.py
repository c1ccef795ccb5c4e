"""Users' text stays text: a terminal never takes a name, a key or a reply for a command."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

# C0 and C1 controls, the marks that reorder or break a line, and bytes that were not Unicode.
_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def visible(text: str, keep: str = "") -> str:
    r"""With each control character but those to `keep` spelled out, as in \x1b or \n."""
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def one_line(message: str) -> str:
    """Visible, and without the middle of any word that is longer than a path could be."""
    return re.sub(r"\S{400,}", lambda word: f"{word[0][:60]}…{word[0][-60:]}", visible(message))


def terminal(stream: TextIO) -> TextIO:
    """The stream itself, to draw on. Whoever does so passes users' text through `visible`."""
    return terminal(stream.inner) if isinstance(stream, _TextOnly) else stream


@contextmanager
def only_text() -> Iterator[None]:
    """Whatever is printed inside, by us or by a library, is made visible."""
    with (
        redirect_stdout(cast(TextIO, _TextOnly(sys.stdout, redraws=False))),
        redirect_stderr(cast(TextIO, _TextOnly(sys.stderr, redraws=True))),
    ):
        yield


class _TextOnly(io.TextIOBase):
    """It denies being a terminal, so that libraries leave out their colours."""

    def __init__(self, inner: TextIO, redraws: bool) -> None:
        self.inner = inner
        self._redraws = redraws

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.inner.encoding

    def write(self, text: str) -> int:
        # The progress bar of a lab's own routine starts each write by returning to the margin.
        start = int(self._redraws and text.startswith("\r"))
        self.inner.write(text[:start] + visible(text[start:], keep="\n\t"))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def writable(self) -> bool:
        return True

    def flush(self) -> None:
        self.inner.flush()

    def fileno(self) -> int:
        return self.inner.fileno()

    def close(self) -> None:
        """The stream is only borrowed, and may be closed before this is collected."""
