"""The data files of a store, which processes and hosts share without locks.

Three rules make that safe:

1. A file appears whole, by a rename, and never changes.
2. A file is deleted only after newer files hold all that it held.
3. It does a reader no harm to see a record twice.

A file is named after the SHA-256 of its bytes. It is called sound if its bytes still match its
name, and damaged if they do not.
"""

import errno
import hashlib
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Literal, TypeVar

import h5py

from .errors import DamagedFileWarning, StoreError, UnwritableError, warn_user
from .files import draft_in, make_shared_folder, write_whole
from .layout import Reader

T = TypeVar("T")
Health = Literal["sound", "gone", "damaged", "unreadable"]

DAMAGED = "damaged"

_NAME = re.compile(r"[0-9a-f]{32}\.h5")
_GONE = (errno.ENOENT, errno.ESTALE)
# These errors concern one file, which is then left out. Any other error, such as too many open
# files, would hit every file, and is raised.
_UNREADABLE = (*_GONE, errno.EACCES, errno.EPERM, errno.EIO)

# The byte of HDF5's superblock that is set while some program has the file open for writing.
_WRITER_MARK = 11


class Directory:
    """Lists, reads, checks, adds and removes the data files in the directory `path`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def require(self) -> None:
        """Raise if the directory is missing. Warn if it has no data, as the path may be wrong."""
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, "there is no store here", str(self.path))
        with os.scandir(self.path) as entries:
            is_empty = not any(_NAME.fullmatch(entry.name) for entry in entries)
        if is_empty and not self._data_files():
            warn_user(f"{self.path} holds no results")

    def prepare(self) -> None:
        """Make the directory, and raise now if nothing can be written to it."""
        self.names()
        probe = draft_in(self.path)
        with self._writing():
            write_whole(probe, b"?")  # a full disk still takes an empty file
            probe.unlink()

    def names(self) -> set[str]:
        """The names of files that together hold all that the store held when this was called.

        A listing during a compaction may miss both an old file and its replacement, but then the
        next listing has the replacement. So the directory is listed until no data file of one
        listing is missing from the next.
        """
        before, entries = self._entries(), self._entries()
        while before != entries and any(map(_NAME.fullmatch, set(before).difference(entries))):
            before, entries = entries, self._entries()
        return set(filter(_NAME.fullmatch, entries))

    def _data_files(self) -> set[str]:
        return set(filter(_NAME.fullmatch, self._entries()))

    def _entries(self) -> list[str]:
        try:
            return _retry_if_stale(partial(os.listdir, self.path))
        except FileNotFoundError:
            return []

    def scan(self, read: Callable[[Reader], T], skip: Collection[str] = ()) -> Iterator[T]:
        """The result of `read` for every sound file whose name is not in `skip`.

        If a file vanishes meanwhile, the directory is listed again to find its replacement.
        """
        seen, vanished = set(skip), True
        while vanished:
            vanished = False
            for name in sorted(self.names() - seen):
                seen.add(name)
                result = self.read(name, read)
                vanished |= result is None
                if result is not None:
                    yield result

    def read(self, name: str, read: Callable[[Reader], T]) -> T | None:
        """The result of `read` for one file, or None if that is gone, damaged or unreadable.

        If reading fails although the file is sound, it is tried once more as a Python stream.
        """
        path = self.path / name
        try:
            with h5py.File(path, "r", locking=False) as file:
                return read(Reader(path, file))
        except (StoreError, MemoryError):
            raise
        except Exception:  # HDF5 reports damage by many types; the checksum decides
            if not self.keep_if_sound(name):
                return None
        try:
            return _read_as_stream(path, read)
        except (StoreError, MemoryError):
            raise
        except Exception as error:
            if self.keep_if_sound(name):
                raise StoreError(f"{path} is sound, but cannot be read: {error}") from error
            return None

    def keep_if_sound(self, name: str) -> bool:
        """Whether the file is sound. Like `examine`, this sets a damaged file aside."""
        return self.examine(name) == "sound"

    def examine(self, name: str) -> Health:
        """Check every byte. A damaged file is set aside, and an unreadable one gives a warning."""
        path = self.path / name
        try:
            if _retry_if_stale(partial(_is_as_written, path)):
                return "sound"
        except OSError as error:
            if error.errno not in _UNREADABLE:
                raise
            if error.errno in _GONE and name not in self._data_files():
                return "gone"
            message = f"{path} cannot be read ({error.strerror}), so its records are left out"
            warn_user(message, DamagedFileWarning)
            return "unreadable"
        self._set_aside(name)
        return "damaged"

    def _set_aside(self, name: str) -> None:
        """Move a damaged file to the folder `DAMAGED` if that is possible, and warn."""
        aside = self.path / DAMAGED
        try:
            make_shared_folder(aside)
            (self.path / name).replace(aside / name)
            fate = f"was set aside in {aside}"
        except OSError as error:
            fate = f"was passed over (it cannot be moved: {error.strerror})"
        message = f"{self.path / name} is damaged and {fate}; a sweep will compute its points again"
        warn_user(message, DamagedFileWarning)

    def stats(self, names: Collection[str]) -> dict[str, os.stat_result]:
        """The `os.stat` of each of these files, by name. Files that have vanished are left out."""
        stats = {}
        for name in names:
            with _unless_gone():
                stats[name] = _retry_if_stale((self.path / name).stat)
        return stats

    def publish(self, content: bytes) -> str:
        """Add a file with this content, and return its name once it is safe on the disk."""
        name = _name(hashlib.sha256(content).hexdigest())
        with self._writing():
            write_whole(self.path / name, content, shared=True)
        return name

    def remove(self, name: str) -> None:
        with _unless_gone():
            _retry_if_stale((self.path / name).unlink)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Make the directory, and turn any `OSError` in the block into an `UnwritableError`."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            cause = f"the disk is full ({error.strerror})" if full else error.strerror
            raise UnwritableError(
                f"cannot write to the store {self.path}: {cause}; what it already holds is safe"
            ) from error


def _read_as_stream(path: Path, read: Callable[[Reader], T]) -> T:
    """Read a file through a Python stream.

    This is slower than opening it by name, but HDF5 refuses the name while the user has the same
    file open in h5py.
    """
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        return read(Reader(path, file))


def _is_as_written(path: Path) -> bool:
    """Whether the file's bytes match the checksum in its name."""
    with path.open("rb") as file:
        is_marked = any(file.read(_WRITER_MARK + 1)[_WRITER_MARK:])
        file.seek(0)
        if _name(hashlib.file_digest(file, "sha256").hexdigest()) == path.name:
            return True
    # The writer's mark changes the checksum of the whole file, so the datasets' checksums decide.
    if is_marked:
        with suppress(Exception):
            return bool(_read_as_stream(path, Reader.contents))
    return False


def _retry_if_stale(call: Callable[[], T]) -> T:
    """The result of `call`, which is tried again after a stale NFS handle.

    Another host can make a handle stale. The second try looks the file's name up again.
    """
    try:
        return call()
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
    return call()


@contextmanager
def _unless_gone() -> Iterator[None]:
    """Ignore the error that a file no longer exists."""
    try:
        yield
    except OSError as error:
        if error.errno not in _GONE:
            raise


def _name(digest: str) -> str:
    return f"{digest[:32]}.h5"
