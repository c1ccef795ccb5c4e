import errno
import os
import stat
from contextlib import suppress

import pytest

from ses_control.files.output import whole_file, write_together, write_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    return path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(earlier):
    with suppress(KeyboardInterrupt), whole_file(earlier) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert contents(earlier.parent) == {"out.csv": "earlier"}


def test_a_drive_that_is_full_only_at_the_sync_keeps_all_files_of_a_set_back(earlier, monkeypatch):
    def sync(descriptor):
        if os.fstat(descriptor).st_size > 5:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    large = earlier.with_name("large")
    with pytest.raises(OSError, match="No space") as raised:
        write_together({earlier: "new", large: "far too long", earlier.with_name("last"): "new"})
    assert raised.value.filename == str(large)
    assert contents(earlier.parent) == {"out.csv": "earlier"}


@posix
def test_a_link_is_written_through_and_the_permissions_are_kept(earlier):
    earlier.chmod(0o640)
    (link := earlier.with_name("link.csv")).symlink_to(earlier.name)
    write_whole(link, "θ")
    assert link.is_symlink()
    assert earlier.read_bytes() == "θ".encode()
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


def test_a_new_file_has_the_usual_permissions_and_any_length_of_name(earlier):
    write_whole(new := earlier.with_name("n" * 250), b"")
    assert new.stat().st_mode == earlier.stat().st_mode


def test_a_file_that_is_protected_from_writing_is_not_replaced(earlier, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anything
    with pytest.raises(PermissionError, match=r"out\.csv"):
        write_whole(earlier, "new")
    assert earlier.read_text() == "earlier"


@posix
def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, "through")
        assert reader.read() == b"through"
    assert pipe.is_fifo()


def test_the_draft_of_a_killed_process_goes_but_one_being_written_stays(earlier):
    killed, live = (earlier.with_name(f".ses-{name}.draft") for name in ("a", "b"))
    killed.touch(), live.touch(), os.utime(killed, (0, 0))
    write_whole(earlier, "new")
    assert contents(earlier.parent) == {"out.csv": "new", live.name: ""}
