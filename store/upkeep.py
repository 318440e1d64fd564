"""Writing data files, and maintaining a store: verifying, compacting and merging.

All of it is safe while others read and write, and if the process is killed. Old files are deleted
only after their replacements are on the disk.

A file is *sound* if its bytes match the checksum in its name. A record is *outdated* if a later
version of the algorithm has answered the same question about the same model.
"""

import json
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .directory import DAMAGED, Directory, Health
from .errors import StoreError, warn_user
from .files import UNFINISHED, may_delete
from .gathering import gather
from .index.folder import Index
from .layout import Reader, encode_file
from .pieces import fullness, split, with_records
from .questions import Questions
from .tables import FAILED, Contents, Records, Run

# A write takes seconds, so an unfinished file of this age was left by a process that was killed.
ABANDONED_SECONDS = 3600


def write(index: Index, contents: Contents) -> list[tuple[str, Contents]]:
    """Add `contents`, in as many files as they need. Returns their names and what each holds."""
    written = [(index.directory.publish(encode_file(piece)), piece) for piece in split(contents)]
    index.enter(written)
    return written


def faults(directory: Directory, names: Iterable[str]) -> dict[str, list[str]]:
    """Check every byte of these files, and return the names under "damaged" and "unreadable".

    The damaged ones include all files that were set aside earlier and have not been deleted.
    """
    found: dict[str, Health] = {name: directory.examine(name) for name in names}
    found |= {path.name: "damaged" for path in (directory.path / DAMAGED).glob("*.h5")}
    return {
        fault: sorted(name for name, health in found.items() if health == fault)
        for fault in ("damaged", "unreadable")
    }


def verify(directory: Directory) -> list[str]:
    """Check all files, and return the names of the damaged and the unreadable ones."""
    # Opening the files first raises for a newer format, before such a file is taken for damaged.
    list(directory.scan(lambda _: True))
    return [name for names in faults(directory, directory.names()).values() for name in names]


def compact(index: Index) -> int:
    """Drop outdated records, join small files, and split those that are too large.

    Returns how many files fewer there are.
    """
    clear_drafts(index)
    fewer = _drop_outdated(index)
    present = index.directory.names()
    names = deletable(index.directory, present)
    others = len(index.directory.names() & present) - len(names)
    if others > 1:
        message = f"{others} files stay as they are: the sticky bit leaves them to their owners"
        warn_user(message)
    fewer += join_files(index, names)
    index.rebuild()
    return fewer


def clear_drafts(index: Index) -> None:
    """Delete what killed writers have left unfinished."""
    for folder in (index.directory.path, index.path):
        for path in folder.glob(f"{UNFINISHED}*"):
            with suppress(OSError):  # it is gone, or another user's
                if path.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                    path.unlink()


def merge(index: Index, source: Directory) -> int:
    """Copy the files of `source` that the store lacks. Returns how many."""

    def content(reader: Reader) -> bytes | None:
        sound = source.keep_if_sound(reader.path.name)
        return reader.path.read_bytes() if sound else None

    copies = source.scan(content, skip=index.directory.names())
    count = len([index.directory.publish(copy) for copy in copies if copy])
    index.consult(lambda _: None)  # this indexes the new files, if they are many or large
    return count


def deletable(directory: Directory, names: Collection[str]) -> list[str]:
    """Those of these files that this user may delete.

    The oldest come first, so that the points of a sweep stay together.
    """
    folder = directory.path.stat()
    by_age = sorted(directory.stats(names).items(), key=lambda item: item[1].st_mtime)
    return [name for name, stat in by_age if may_delete(stat, folder)]


def join_files(index: Index, names: list[str]) -> int:
    """Put what these files hold into as few as possible. Returns how many fewer there are."""
    fewer = 0
    for group in _groups(index.directory, names):
        parts = list(group.values())
        if len(parts) > 1 or (parts and len(split(parts[0])) > 1):
            fewer += _replace(index, list(group), Contents.join(parts))
    return fewer


def _drop_outdated(index: Index) -> int:
    """Rewrite files without the records that a later algorithm has computed again.

    Returns how many files fewer there are.
    """
    facts = index.consult(lambda view: view.facts())
    algorithms = {
        name: [Run(*run).algorithm for run in json.loads(own.runs)] for name, own in facts.items()
    }
    latest = max((version for own in algorithms.values() for version in own), default=0)
    old = [name for name, own in algorithms.items() if min(own, default=latest) < latest]
    fewer, checked = 0, dict[str, bool]()
    for name in deletable(index.directory, old):
        contents = _read_whole(index.directory, name)
        if contents is None:
            continue
        outdated = _outdated(index, contents.records, checked)
        if outdated.any():
            rest = with_records(contents, contents.records.take(~outdated))
            fewer += _replace(index, [name], replace(rest, points=contents.points))
    return fewer


def _outdated(index: Index, records: Records, checked: dict[str, bool]) -> np.ndarray:
    """For each record, whether a later algorithm has answered its question without failing.

    The newer answer must be in a sound file. `checked` remembers which files are sound, by name.
    """
    questions, sources = Questions.of(records.questions), list[str]()

    def cells(some: Records) -> tuple[np.ndarray, np.ndarray]:
        """For each record: one number for its model and question, and its algorithm."""
        algorithm = np.array([run.algorithm for run in some.runs], int)[some["run"]]
        return some["model"].astype(np.int64) * len(questions) + some["question"], algorithm

    own, algorithm = cells(records)
    outdated = np.zeros(len(records), bool)
    for found in gather(index, records.keys, questions, seen=lambda name, _: sources.append(name)):
        if sources[-1] not in checked:
            checked[sources[-1]] = index.directory.keep_if_sound(sources[-1])
        if checked[sources[-1]]:
            theirs, later = cells(found.take(found["status"] != FAILED))
            for version in np.unique(later).tolist():
                outdated |= (algorithm < version) & np.isin(own, theirs[later == version])
    return outdated


def _replace(index: Index, old: list[str], contents: Contents) -> int:
    """Write `contents`, and delete the `old` files. Returns how many files fewer there are.

    If no old file can be deleted, the new files are deleted again. Otherwise every attempt would
    add another copy of the records.
    """
    directory = index.directory
    if not directory.names().issuperset(old):  # another process has just done this work
        return 0
    new = [name for name, _ in write(index, contents)]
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


def _groups(directory: Directory, names: list[str]) -> Iterator[dict[str, Contents]]:
    """The contents of these files, by name, in groups that each fit in one file.

    A file that is more than half full is a group of its own.
    """
    group: dict[str, Contents] = {}
    filled = 0.0
    for name in names:
        contents = _read_whole(directory, name)
        if contents is None:
            continue
        share = fullness(contents)
        if share > 1 / 2:
            yield {name: contents}
            continue
        if filled + share > 1:
            yield group
            group, filled = {}, 0.0
        group[name] = contents
        filled += share
    yield group


def _read_whole(directory: Directory, name: str) -> Contents | None:
    """A file's contents, or None unless every byte of it is sound.

    Without that check, rewriting the file could give damaged bytes a valid checksum.
    """
    # Reading comes first and raises for a newer format, before the file is taken for damaged.
    contents = directory.read(name, Reader.contents)
    return contents if contents is not None and directory.keep_if_sound(name) else None
