"""The pages of a query, which all show the store as it was at the first.

No position in a growing store stays put: rows arrive anywhere, and move to the latest sweep that
has their point. So a result of several pages is kept as a snapshot, and the later pages are cut
from that. A snapshot is named after its contents. If it is lost, a store that gives the same rows
still serves, and any other is refused.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....engine.recursion.kernels.cache import private_folder
from ..limits import RefusedError

# Snapshots that nobody has read for this long are deleted, and the oldest beyond so many bytes.
KEEP_SECONDS, KEEP_BYTES = 24 * 3600, 2**31


class Page(NamedTuple):
    """Some of `total` rows. If others follow them, `snapshot` is where."""

    rows: pd.DataFrame
    total: int
    snapshot: str | None


def page_of(query: str, run: Callable[[], pd.DataFrame], rows: slice, snapshot: str | None) -> Page:
    """The `rows` of a `snapshot`, or of what `run` gives now. `query` is a text that names it."""
    if snapshot:
        with suppress(OSError, ValueError, EOFError):
            return _load(query, snapshot, rows)
    frame = run()
    page = frame.iloc[rows]
    is_last = rows.start + len(page) >= len(frame)
    if is_last and not snapshot:
        return Page(page, len(frame), None)
    table, words = _pack(frame)
    checksum = hashlib.sha256(words)
    checksum.update(table.data)
    name = checksum.hexdigest()[:32]
    if snapshot not in (None, name):
        raise RefusedError(
            410,
            "the first page's snapshot is gone, and the query has other rows now: "
            "ask for the first page again",
        )
    with suppress(OSError):
        _save(_path(query, name), table, words)
    return Page(page, len(frame), None if is_last else name)


def _path(query: str, snapshot: str) -> Path:
    name = hashlib.sha256(f"{snapshot} {query}".encode(errors="replace")).hexdigest()
    return private_folder() / "pages" / name


def _pack(frame: pd.DataFrame) -> tuple[np.ndarray, bytes]:
    """Rows of numbers, and as JSON each column's name with the words that its numbers stand for."""
    words = dict.fromkeys(frame) | {
        name: list(column.cat.categories)
        for name, column in frame.select_dtypes("category").items()
    }
    columns = [frame[name] if words[name] is None else frame[name].cat.codes for name in words]
    return np.rec.fromarrays([column.to_numpy() for column in columns]), json.dumps(words).encode()


def _save(path: Path, table: np.ndarray, words: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    _make_room(path.parent, table.nbytes)
    path.with_suffix(".json").write_bytes(words)
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        with draft.open("wb") as file:
            np.save(file, table)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _load(query: str, snapshot: str, rows: slice) -> Page:
    path = _path(query, snapshot)
    table = np.load(path, mmap_mode="r")
    words = json.loads(path.with_suffix(".json").read_bytes())
    for used in (path, path.with_suffix(".json")):
        os.utime(used)
    page = np.array(table[rows])
    columns = {
        name: page[field] if known is None else pd.Categorical.from_codes(page[field], known)
        for field, (name, known) in zip(table.dtype.names, words.items(), strict=True)
    }
    is_last = rows.start + len(page) >= len(table)
    return Page(pd.DataFrame(columns), len(table), None if is_last else snapshot)


def _make_room(folder: Path, size: int) -> None:
    files = [(path.stat(), path) for path in folder.iterdir()]
    for stat, path in sorted(files, key=lambda file: -file[0].st_mtime):
        size += stat.st_size
        if size > KEEP_BYTES or stat.st_mtime < time.time() - KEEP_SECONDS:
            path.unlink(missing_ok=True)
