"""The files of a store, shared among processes and hosts without locks.

Three rules make that safe. A file appears whole, by a rename, and never changes. A file is deleted
only after a newer one holds all that it held. And readers take no harm from seeing a record twice.
"""

import errno
import hashlib
import os
import re
import uuid
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import h5py

from .errors import DamagedFileWarning, StoreError
from .layout import Reader

T = TypeVar("T")

DAMAGED = "damaged"
UNFINISHED = ".unfinished-"

_NAME = re.compile(r"[0-9a-f]{32}\.h5")
_GONE = (errno.ENOENT, errno.ESTALE)


class Directory:
    """Files that are named after their checksums."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def require(self) -> None:
        """Raises unless the directory is there. An empty one may be a slip too."""
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, "there is no store here", str(self.path))
        if not self._list():
            warnings.warn(f"{self.path} holds no results", stacklevel=4)

    def prepare(self) -> None:
        """Make the directory, and raise now if nothing can be written to it."""
        self.names()
        with self._unfinished() as temporary:
            temporary.touch()

    def names(self) -> set[str]:
        """Files that between them hold all that the store held when this was called.

        A listing made during a compaction may miss the old file and the new one, but then the next
        listing has the new one. So list until a listing has lost nothing of the one before.
        """
        before, names = self._list(), self._list()
        while not before <= names:
            before, names = names, self._list()
        return names

    def _list(self) -> set[str]:
        try:
            return set(filter(_NAME.fullmatch, os.listdir(self.path)))  # noqa: PTH208  (quicker)
        except FileNotFoundError:
            return set()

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
        """`read` of one file, or None if it is gone or damaged. A damaged file is set aside."""
        path = self.path / name
        try:
            with h5py.File(path, "r", locking=False) as file:
                return read(Reader(path, file))
        except (StoreError, MemoryError):
            raise
        except Exception as error:  # HDF5 reports damage by many types; the checksum decides
            if self.keep_if_sound(name):
                raise StoreError(f"{path} is sound, but cannot be read: {error}") from error
            return None

    def keep_if_sound(self, name: str) -> bool:
        """Whether the file is there with every byte as written. A damaged one is set aside."""
        try:
            with (self.path / name).open("rb") as file:
                if _name(hashlib.file_digest(file, "sha256").hexdigest()) == name:
                    return True
        except OSError as error:
            if error.errno in _GONE:
                return False
            raise
        self._set_aside(name)
        return False

    def _set_aside(self, name: str) -> None:
        aside = self.path / DAMAGED
        try:
            aside.mkdir(exist_ok=True)
            (self.path / name).replace(aside / name)
            fate = f"was set aside in {aside}"
        except OSError as error:
            fate = f"was passed over (it cannot be moved: {error.strerror})"
        message = f"{self.path / name} is damaged and {fate}; a sweep will compute its points again"
        warnings.warn(message, DamagedFileWarning, stacklevel=2)

    def publish(self, content: bytes) -> str:
        """Add a file, which is on the disk for good when this returns its name."""
        name = _name(hashlib.sha256(content).hexdigest())
        with self._unfinished() as temporary:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(self.path / name)
            self._sync()
        return name

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    @contextmanager
    def _unfinished(self) -> Iterator[Path]:
        temporary = self.path / f"{UNFINISHED}{uuid.uuid4().hex}"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            yield temporary
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            cause = f"the disk is full ({error.strerror})" if full else error.strerror
            raise StoreError(
                f"cannot write to the store {self.path}: {cause}; what it already holds is safe"
            ) from error
        finally:
            with suppress(OSError):
                temporary.unlink()

    def _sync(self) -> None:
        try:
            descriptor = os.open(self.path, os.O_RDONLY)
        except PermissionError:  # Windows opens no directory
            return
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems
                raise
        finally:
            os.close(descriptor)


def _name(digest: str) -> str:
    return f"{digest[:32]}.h5"
