"""The pages of a query. All of them show the rows that the query had at its first page.

A row has no fixed position in a growing store: new rows arrive anywhere, and a row moves to the
latest sweep that has its point. So the outline of a result of several pages, which says where its
rows are, is saved as a snapshot, and the pages are cut from that. A snapshot is named after its
contents. If it is lost, it is made again, and the request is refused if the rows have changed.

A *row* is one record at one point of a sweep. `store.outline` describes outlines. Snapshots are
files in the user's private folder, and not in the store.
"""

import hashlib
import io
import os
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pandas as pd

from ....engine.recursion.kernels.cache import private_folder
from ....store import Store
from ....store.files import write_whole
from ....store.frames import to_frame
from ....store.index.pack import BrokenIndexError, Pack
from ....store.outline import LostRowsError, Outline, draw_outline
from ....store.querying import Filters
from ..limits import RefusedError

# Snapshots that nobody has read for this long are deleted, and the oldest beyond so many bytes.
KEEP_SECONDS, KEEP_BYTES = 24 * 3600, 2**31

# An outline of more bytes than this is slow to make. It is therefore kept, and reused for the first
# page of the same query, until the store changes.
LARGE_BYTES = 2**20


class Page(NamedTuple):
    """Some of the `total` rows of a query. `snapshot` names the snapshot if more rows follow."""

    rows: pd.DataFrame
    total: int
    snapshot: str | None


class Pager(NamedTuple):
    """Cuts pages from the result of one query.

    Attributes
    ----------
    query
        A text that identifies the query.
    check
        It is called with the number of rows of a page before any is read, and may refuse.
    """

    store: Store
    filters: Filters
    query: str
    check: Callable[[int], None]

    def page(self, rows: slice, snapshot: str | None) -> Page:
        """The `rows` of a `snapshot`, or of the result as it is now."""
        index = self.store._existing()
        files = hashlib.sha256("".join(sorted(index.directory.names())).encode()).hexdigest()
        # This file, if it exists, holds the name of a snapshot of the store's present files.
        pointer = self._path(f"of {files} by {self.filters}")
        with suppress(OSError, BrokenIndexError, LostRowsError):
            name = snapshot or pointer.read_text()
            with self._path(name).open("rb") as stream:
                os.utime(self._path(name))
                return self._cut(name, stream, rows)
        with warnings.catch_warnings(record=True, action="always") as caught:
            content = draw_outline(index, self.filters)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        name = Pack("", io.BytesIO(content), len(content)).digest()
        if snapshot not in (None, name):
            raise _gone("the first page's snapshot is gone, and the query has other rows now")
        is_large = len(content) > LARGE_BYTES
        if is_large:
            self._save(name, content, None if caught else pointer)
        try:
            page = self._cut(name, io.BytesIO(content), rows)
        except LostRowsError:
            raise _gone("the store has just lost records of this query") from None
        if page.snapshot and not is_large:
            self._save(name, content, None)
        return page

    def _cut(self, name: str, stream: BinaryIO, rows: slice) -> Page:
        outline = Outline(Pack(name, stream, stream.seek(0, os.SEEK_END)))
        own = range(outline.total)[rows]
        self.check(len(own))
        selection = outline.rows(self.store._index, own.start, own.stop)
        following = name if own.stop < outline.total else None
        return Page(to_frame(selection, selection.sweeps), outline.total, following)

    def _path(self, name: str) -> Path:
        digest = hashlib.sha256(f"{name} {self.query}".encode(errors="replace")).hexdigest()
        return private_folder() / "pages" / digest

    def _save(self, name: str, content: bytes, pointer: Path | None) -> None:
        with suppress(OSError):  # the next page then draws the outline again
            path = self._path(name)
            path.parent.mkdir(exist_ok=True)
            _make_room(path.parent, len(content))
            write_whole(path, content, durable=False)
            if pointer:
                write_whole(pointer, name.encode(), durable=False)


def _gone(cause: str) -> RefusedError:
    return RefusedError(410, f"{cause}: ask for the first page again")


def _make_room(folder: Path, size: int) -> None:
    """Delete the snapshots that are stale, and the oldest ones until `size` more bytes fit."""
    files = [(path.stat(), path) for path in folder.iterdir()]
    for stat, path in sorted(files, key=lambda file: -file[0].st_mtime):
        size += stat.st_size
        if size > KEEP_BYTES or stat.st_mtime < time.time() - KEEP_SECONDS:
            path.unlink(missing_ok=True)
