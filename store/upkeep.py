"""Looking after a store: whether it is sound, and fewer and larger files."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress

from .directory import DAMAGED, Directory
from .errors import StoreError
from .files import UNFINISHED, may_delete
from .layout import Reader, encode_file
from .pieces import MOST_RECORDS, at_stake, split
from .tables import Contents

# Compaction joins no more files than take about this many bytes of memory.
JOINED_BYTES = 48 * 2**20

# A writer that finds this many small files joins them, and spends little memory on it.
CROWD, SMALL_BYTES, TIDY_BYTES = 256, 2**17, 4 * 2**20

# A write takes seconds, so an unfinished file of this age was left by a process that was killed.
ABANDONED_SECONDS = 3600


def write(directory: Directory, contents: Contents) -> list[str]:
    """Add `contents`, in as many files as they need. Returns the names of those."""
    return [directory.publish(encode_file(piece)) for piece in split(contents)]


def faults(directory: Directory) -> dict[str, list[str]]:
    """Check every byte. Names the files that are unreadable, or damaged and not yet deleted."""
    list(directory.scan(lambda _: True))  # first, as a newer format is no damage
    found = {name: directory.examine(name) for name in directory.names()}
    found |= {path.name: "damaged" for path in (directory.path / DAMAGED).glob("*.h5")}
    return {
        fault: sorted(name for name, health in found.items() if health == fault)
        for fault in ("damaged", "unreadable")
    }


def compact(directory: Directory) -> int:
    """Join small files, and split those that are too large. Returns how many fewer there are."""
    for path in directory.path.glob(f"{UNFINISHED}*"):
        with suppress(OSError):  # it is gone, or another user's
            if path.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                path.unlink()
    sizes, others = _deletable(directory)
    if others > 1:
        message = f"{others} files stay as they are: the sticky bit leaves them to their owners"
        warnings.warn(message, stacklevel=3)
    return _join(directory, list(sizes), JOINED_BYTES)


def tidy(directory: Directory) -> None:
    """Keep single results from piling up as thousands of files, which would slow every look-up."""
    with suppress(OSError):  # all is stored, whatever goes wrong here
        small = [name for name, size in _deletable(directory)[0].items() if size < SMALL_BYTES]
        if len(small) >= CROWD:
            _join(directory, small, TIDY_BYTES)


def merge(directory: Directory, source: Directory) -> int:
    """Copy the files of `source` that `directory` lacks. Returns how many."""

    def content(reader: Reader) -> bytes | None:
        sound = source.keep_if_sound(reader.path.name)
        return reader.path.read_bytes() if sound else None

    copies = source.scan(content, skip=directory.names())
    return len([directory.publish(copy) for copy in copies if copy])


def _deletable(directory: Directory) -> tuple[dict[str, int], int]:
    """The sizes of the files that this user may delete, and the number of the others.

    The oldest come first, so that the points of a sweep stay together.
    """
    folder, stats = directory.path.stat(), directory.stats()
    by_age = sorted(stats.items(), key=lambda item: item[1].st_mtime)
    sizes = {name: stat.st_size for name, stat in by_age if may_delete(stat, folder)}
    return sizes, len(stats) - len(sizes)


def _join(directory: Directory, names: list[str], limit: int) -> int:
    fewer = 0
    for group in _groups(directory, names, limit):
        parts = list(group.values())
        if len(parts) > 1 or (parts and _is_too_large(parts[0])):
            fewer += _replace(directory, list(group), write(directory, Contents.join(parts)))
    return fewer


def _is_too_large(contents: Contents) -> bool:
    return len(split(contents)) > 1


def _replace(directory: Directory, old: list[str], new: list[str]) -> int:
    """Delete the `old` files. If none can be, the `new` go, or each try would add a copy."""
    refusals = []
    for name in old:
        try:
            directory.remove(name)
        except OSError as error:
            refusals.append(error)
    if len(refusals) == len(old):
        for name in new:
            directory.remove(name)
    if refusals:
        raise StoreError(
            f"cannot delete {refusals[0].filename} after joining it to others: "
            f"{refusals[0].strerror}; nothing is lost"
        )
    return len(old) - len(new)


def _groups(directory: Directory, names: list[str], limit: int) -> Iterator[dict[str, Contents]]:
    """Files that together fill one. A file that is half full by itself makes a group of its own."""
    group: dict[str, Contents] = {}
    filled = 0.0
    for name in names:
        if (contents := _read_whole(directory, name)) is None:
            continue
        share = max(_size(contents) / limit, at_stake(contents) / MOST_RECORDS)
        if share > 1 / 2:
            yield {name: contents}
            continue
        if filled + share > 1:
            yield group
            group, filled = {}, 0.0
        group[name] = contents
        filled += share
    yield group


def _size(contents: Contents) -> int:
    columns = [*contents.records.columns.values(), *(points.keys for points in contents.points)]
    return sum(column.nbytes for column in columns) + sum(map(len, contents.models.values()))


def _read_whole(directory: Directory, name: str) -> Contents | None:
    contents = directory.read(name, Reader.contents)  # first, as a newer format is no damage
    return contents if contents is not None and directory.keep_if_sound(name) else None
