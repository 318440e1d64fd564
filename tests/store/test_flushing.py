"""Files reach the disk itself on macOS, whose `fsync` leaves them in the drive's cache."""

import errno
import fcntl
import os

import pytest

from qinvert.store.files import write_whole


@pytest.mark.parametrize(
    ("failure", "expected"),
    [(None, ["full", "full"]), (errno.ENOTSUP, ["full", "plain", "full", "plain"])],
)
def test_a_full_flush_is_asked_for_where_it_exists(tmp_path, monkeypatch, failure, expected):
    flushes = []

    def control(descriptor, command):
        flushes.append("full" if command == 51 else command)
        if failure:
            raise OSError(failure, os.strerror(failure))

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: flushes.append("plain"))
    write_whole(tmp_path / "file", b"content")
    assert flushes == expected  # for the file, and then for its folder
    assert (tmp_path / "file").read_bytes() == b"content"
