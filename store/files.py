"""Plain files that outlast a power cut, and that a Unix group can share."""

import errno
import os
import stat
import sys
import uuid
from contextlib import suppress
from pathlib import Path

UNFINISHED = ".unfinished-"


def write_whole(path: Path, content: bytes, *, shared: bool = False, durable: bool = True) -> None:
    """The file appears whole or not at all, and is on the disk for good when this returns.

    If it is `shared`, a group that may write to its folder may read it, whatever the umask.
    One that is not `durable` is written faster, but a power cut may damage it.
    """
    draft = draft_in(path.parent)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            if shared:
                _grant(draft, stat.S_IRGRP)
            if durable:
                _flush_to_disk(file.fileno())
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if durable:
        _sync(path.parent)


def draft_in(folder: Path) -> Path:
    return folder / f"{UNFINISHED}{uuid.uuid4().hex}"


def make_shared_folder(path: Path) -> None:
    """A group that may write to the folder above may write to this one."""
    path.mkdir(parents=True, exist_ok=True)
    _grant(path, stat.S_IRWXG)


def make_folder_like_parent(path: Path) -> None:
    """Whoever may read or write in the folder above may do so in this one."""
    with suppress(FileExistsError):
        path.mkdir()
        _grant(path, stat.S_IRWXG)
        with suppress(OSError):
            path.chmod(stat.S_IMODE(path.parent.stat().st_mode))


def may_delete(file: os.stat_result, folder: os.stat_result) -> bool:
    """Under the sticky bit only root may, and the owners of the file and of the folder."""
    return not folder.st_mode & stat.S_ISVTX or os.geteuid() in (0, file.st_uid, folder.st_uid)


def _grant(path: Path, rights: int) -> None:
    with suppress(OSError, AttributeError):  # it or the group is not ours; or this is Windows
        above = path.parent.stat()
        if above.st_mode & stat.S_IWGRP:
            os.chown(path, -1, above.st_gid)
            path.chmod(stat.S_IMODE(path.stat().st_mode) | rights)


def _sync(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no directory
        return
    try:
        _flush_to_disk(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems
            raise
    finally:
        os.close(descriptor)


def _flush_to_disk(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's cache, and F_FULLFSYNC empties that too."""
    if sys.platform != "win32":
        import fcntl

        if hasattr(fcntl, "F_FULLFSYNC"):
            try:
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
            except OSError as error:
                # File systems that lack it, such as SMB, say so in one of these ways.
                if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                    raise
    os.fsync(descriptor)
