"""Writing files so that they survive a power cut, and so that a Unix group can share them.

A file is written as a draft under a temporary name, flushed to the disk, and then renamed. The
rename is atomic, so no reader sees half a file.
"""

import errno
import os
import stat
import sys
import uuid
from contextlib import suppress
from pathlib import Path

# The name of every draft begins with this, so that `upkeep` can delete those that a crash has left.
UNFINISHED = ".unfinished-"


def write_whole(path: Path, content: bytes, *, shared: bool = False, durable: bool = True) -> None:
    """Write a file that appears whole or not at all, and is safe on the disk when this returns.

    A `shared` file can be read, whatever the umask, by a group that may write to the folder. A file
    that is not `durable` is written faster, but a power cut may damage it.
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
    """A new, unique path for a draft in `folder`."""
    return folder / f"{UNFINISHED}{uuid.uuid4().hex}"


def make_shared_folder(path: Path) -> None:
    """Make a folder. A group that may write to its parent may also write to it."""
    path.mkdir(parents=True, exist_ok=True)
    _grant(path, stat.S_IRWXG)


def make_folder_like_parent(path: Path) -> None:
    """Make a folder with the permissions of its parent, unless it exists already.

    Unlike `make_shared_folder`, this also copies the sticky and set-group-id bits.
    """
    with suppress(FileExistsError):
        path.mkdir()
        _grant(path, stat.S_IRWXG)  # this also gives the folder its parent's group
        with suppress(OSError):
            path.chmod(stat.S_IMODE(path.parent.stat().st_mode))


def may_delete(file: os.stat_result, folder: os.stat_result) -> bool:
    """Whether the folder's sticky bit, if it is set, lets this user delete the file.

    Under that bit, only root and the owners of the file and of the folder may do so.
    """
    return not folder.st_mode & stat.S_ISVTX or os.geteuid() in (0, file.st_uid, folder.st_uid)


def _grant(path: Path, rights: int) -> None:
    """If the parent's group may write to the parent, give `path` to that group, with `rights`."""
    # This fails if the user does not own the path or is not in the group. Windows has no chown.
    with suppress(OSError, AttributeError):
        above = path.parent.stat()
        if above.st_mode & stat.S_IWGRP:
            os.chown(path, -1, above.st_gid)
            path.chmod(stat.S_IMODE(path.stat().st_mode) | rights)


def _sync(folder: Path) -> None:
    """Flush a folder to the disk, which makes a rename in it permanent."""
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
    """`fsync`, or on macOS F_FULLFSYNC, since `fsync` there leaves data in the drive's cache."""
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
