"""Where a file may be written, and writing it whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ses_control.core.errors import InputError

ABANDONED = 3600  # seconds, after which a draft can only be that of a killed process
# Windows replaces no file that is open, and a virus scanner opens each new one for a moment.
RETRIES = 10 if sys.platform == "win32" else 0


def output_format(path: Path, *suffixes: str) -> str:
    """The path's suffix, which has to be one of these, in a folder that exists."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}. End it in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} to write {path.name} in. Create it.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    return suffix


def write_whole(path: Path, content: str | bytes) -> None:
    """If this fails, the earlier file is untouched. Text is written as UTF-8."""
    write_together({path: content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """None of them appears until all are on the disk."""
    with ExitStack() as stack:
        for path, content in files.items():
            data = content.encode(errors="replace") if isinstance(content, str) else content
            file = stack.enter_context(whole_file(path))
            file.write(data)
            _sync(file)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A draft beside `path`, which takes its place only if the block ends without an error.

    A symbolic link is written through, and an earlier file passes on its permissions.
    """
    if path.exists() and not path.is_file():  # a pipe or a device, which has nothing to lose
        with path.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".ses-{secrets.token_hex(6)}.draft")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        _remove_abandoned(target.parent)
        with draft.open("xb") as file:
            _inherit(draft, target)
            yield file
            _sync(file)
        _replace(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = str(path)
            if target.exists():
                error.add_note("The earlier file is unchanged.")
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _inherit(draft: Path, target: Path) -> None:
    """As far as there is an earlier file, and the drive knows of owners and permissions."""
    with suppress(OSError):
        shutil.copymode(target, draft)
    with suppress(OSError):
        if sys.platform != "win32":
            earlier = target.stat()
            os.chown(draft, -1, earlier.st_gid)
            os.chown(draft, earlier.st_uid, -1)


def _sync(file: BinaryIO) -> None:
    """A network drive may only say that it is full now."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise


def _replace(draft: Path, target: Path) -> None:
    for left in range(RETRIES, -1, -1):
        try:
            draft.replace(target)
            break
        except PermissionError:
            if not left:
                raise
            time.sleep(0.1)
    with suppress(OSError):  # so that the name outlasts a power cut; Windows opens no folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _remove_abandoned(folder: Path) -> None:
    for draft in folder.glob(".ses-*.draft"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > ABANDONED:
                draft.unlink()
