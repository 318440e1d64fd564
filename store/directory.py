"""The files of a store, shared among processes and hosts without locks.

Three rules make that safe. A file appears whole, by a rename, and never changes. A file is deleted
only after a newer one holds all that it held. And readers take no harm from seeing a record twice.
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
# These are faults of one file. Others, such as too many open files, would strike them all.
_UNREADABLE = (*_GONE, errno.EACCES, errno.EPERM, errno.EIO)

# The byte of HDF5's superblock that is set while some program has the file open for writing.
_WRITER_MARK = 11


class Directory:
    """Files that are named after their checksums."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def require(self) -> None:
        """Raises unless the directory is there. An empty one may be a slip too."""
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, "there is no store here", str(self.path))
        with os.scandir(self.path) as entries:
            is_empty = not any(_NAME.fullmatch(entry.name) for entry in entries)
        if is_empty and not self._list():
            warn_user(f"{self.path} holds no results")

    def prepare(self) -> None:
        """Make the directory, and raise now if nothing can be written to it."""
        self.names()
        probe = draft_in(self.path)
        with self._writing():
            write_whole(probe, b"?")  # a full disk still takes an empty file
            probe.unlink()

    def names(self) -> set[str]:
        """Files that between them hold all that the store held when this was called.

        A listing made during a compaction may miss the old file and the new one, but then the next
        listing has the new one. So list until a listing has lost nothing of the one before.
        """
        before, entries = self._entries(), self._entries()
        while before != entries and any(map(_NAME.fullmatch, set(before).difference(entries))):
            before, entries = entries, self._entries()
        return set(filter(_NAME.fullmatch, entries))

    def _list(self) -> set[str]:
        return set(filter(_NAME.fullmatch, self._entries()))

    def _entries(self) -> list[str]:
        try:
            return _afresh(partial(os.listdir, self.path))
        except FileNotFoundError:
            return []

    def scan(self, read: Callable[[Reader], T], skip: Collection[str] = ()) -> Iterator[T]:
        """`read` of every file, going on to those that replace any which vanish meanwhile."""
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
        """`read` of one file, or None unless it is sound."""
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
        return self.examine(name) == "sound"

    def examine(self, name: str) -> Health:
        """Check every byte. A damaged file is set aside, and an unreadable one gives a warning."""
        path = self.path / name
        try:
            if _afresh(partial(_is_as_written, path)):
                return "sound"
        except OSError as error:
            if error.errno not in _UNREADABLE:
                raise
            if error.errno in _GONE and name not in self._list():
                return "gone"
            message = f"{path} cannot be read ({error.strerror}), so its records are left out"
            warn_user(message, DamagedFileWarning)
            return "unreadable"
        self._set_aside(name)
        return "damaged"

    def _set_aside(self, name: str) -> None:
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
        """Of those of these files that have not vanished meanwhile."""
        stats = {}
        for name in names:
            with _unless_gone():
                stats[name] = _afresh((self.path / name).stat)
        return stats

    def publish(self, content: bytes) -> str:
        """Add a file, which is on the disk for good when this returns its name."""
        name = _name(hashlib.sha256(content).hexdigest())
        with self._writing():
            write_whole(self.path / name, content, shared=True)
        return name

    def remove(self, name: str) -> None:
        with _unless_gone():
            _afresh((self.path / name).unlink)

    @contextmanager
    def _writing(self) -> Iterator[None]:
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
    """Slower than by its name, which HDF5 refuses while the user has the file open in h5py."""
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        return read(Reader(path, file))


def _is_as_written(path: Path) -> bool:
    with path.open("rb") as file:
        is_marked = any(file.read(_WRITER_MARK + 1)[_WRITER_MARK:])
        file.seek(0)
        if _name(hashlib.file_digest(file, "sha256").hexdigest()) == path.name:
            return True
    if is_marked:  # the mark spoils the checksum of the whole, so those of the parts decide
        with suppress(Exception):
            return bool(_read_as_stream(path, Reader.contents))
    return False


def _afresh(call: Callable[[], T]) -> T:
    """NFS refuses a handle that another host made stale. A second try looks the name up anew."""
    try:
        return call()
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
    return call()


@contextmanager
def _unless_gone() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _GONE:
            raise


def _name(digest: str) -> str:
    return f"{digest[:32]}.h5"
