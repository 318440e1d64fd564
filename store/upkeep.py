"""Looking after a store: whether it is sound, and fewer and larger files."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress

from .directory import DAMAGED, UNFINISHED, Directory
from .layout import Reader, encode_file
from .tables import Contents

# Compaction joins files until their contents take about this many bytes of memory.
JOINED_BYTES = 48 * 2**20

# A writer that finds this many small files joins them, and spends little memory on it.
CROWD, SMALL_BYTES, TIDY_BYTES = 256, 2**17, 4 * 2**20

# A write takes seconds, so an unfinished file of this age was left by a process that was killed.
ABANDONED_SECONDS = 3600


def verify(directory: Directory) -> list[str]:
    """Check every byte of every file. The damaged ones are set aside, and their names returned."""
    lost = [name for name in sorted(directory.names()) if _read_whole(directory, name) is None]
    folders = (directory.path, directory.path / DAMAGED)  # in neither, it was compacted away
    return [name for name in lost if any((folder / name).exists() for folder in folders)]


def compact(directory: Directory) -> int:
    """Join files into large ones. Returns by how many the number of files has fallen."""
    for path in directory.path.glob(f"{UNFINISHED}*"):
        with suppress(FileNotFoundError):
            if path.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                path.unlink()
    return _join(directory, _smaller_than(directory, JOINED_BYTES // 4), JOINED_BYTES)


def tidy(directory: Directory) -> None:
    """Keep single results from piling up as thousands of files, which would slow every look-up."""
    if len(small := _smaller_than(directory, SMALL_BYTES)) >= CROWD:
        with suppress(OSError):  # others' files may not be ours to delete, and all is stored
            _join(directory, small, TIDY_BYTES)


def merge(directory: Directory, source: Directory) -> int:
    """Copy the files of `source` that `directory` lacks. Returns how many."""

    def content(reader: Reader) -> bytes | None:
        sound = source.keep_if_sound(reader.path.name)
        return reader.path.read_bytes() if sound else None

    copies = source.scan(content, skip=directory.names())
    return len([directory.publish(copy) for copy in copies if copy])


def _smaller_than(directory: Directory, limit: int) -> list[str]:
    """Oldest first, so that the points of a sweep stay together."""
    stats: dict[str, os.stat_result] = {}
    for name in directory.names():
        with suppress(FileNotFoundError):
            stats[name] = (directory.path / name).stat()
    small = [name for name, stat in stats.items() if stat.st_size < limit]
    return sorted(small, key=lambda name: stats[name].st_mtime)


def _join(directory: Directory, names: list[str], limit: int) -> int:
    fewer = 0
    for group in _groups(directory, names, limit):
        if len(group) > 1:
            directory.publish(encode_file(Contents.join(list(group.values()))))
            directory.remove(group)
            fewer += len(group) - 1
    return fewer


def _groups(directory: Directory, names: list[str], limit: int) -> Iterator[dict[str, Contents]]:
    group: dict[str, Contents] = {}
    size = 0
    for name in names:
        if (contents := _read_whole(directory, name)) is not None:
            group[name] = contents
            size += _size(contents)
        if size >= limit:
            yield group
            group, size = {}, 0
    yield group


def _size(contents: Contents) -> int:
    columns = [*contents.records.columns.values(), *(points.keys for points in contents.points)]
    return sum(column.nbytes for column in columns) + sum(map(len, contents.models.values()))


def _read_whole(directory: Directory, name: str) -> Contents | None:
    contents = directory.read(name, Reader.contents)  # first, as a newer format is no damage
    return contents if contents is not None and directory.keep_if_sound(name) else None
