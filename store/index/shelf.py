"""The folder of index files, and how it keeps up with the data without locks.

The listing of the data files alone says what the store holds. A data file never changes, so
whatever an index file says of one stays true, and a file that none describes is simply read. So an
index file may be lost, damaged, doubled or out of date, and only time is lost.
"""

import io
import os
import re
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import TypeVar

import numpy as np

from .. import excerpts, layout
from ..directory import Directory
from ..files import make_folder_like_parent, may_delete, write_whole
from ..pieces import fullness
from ..tables import Contents
from .catalog import Catalog
from .encoding import encode_index
from .inventory import Inventory
from .pack import BrokenIndexError, Pack
from .survey import Survey

T = TypeVar("T")

FOLDER = "index"
# Raise it when the layout of index files changes. Each release reads only those of its own.
INDEX_VERSION = 2

# A new index file takes in the smaller ones, up to one that is this many times as large as all so
# far. A larger ratio leaves fewer files for readers to open, and makes writers copy more.
GROWTH = 3
# Joining takes about five times the bytes of the result in memory, so files stop growing here.
MOST_BYTES = 24 * 2**20

# A reader that had to open more data than this for want of an index writes one.
WORTH_FILES, WORTH_BYTES = 16, 2**22

# Index files vanish as writers join them. After so many listings a reader does without those.
MOST_LISTINGS = 5


class Index:
    """The index of the files in `directory`. Thread-safe."""

    def __init__(self, directory: Directory) -> None:
        self.directory, self.path = directory, directory.path / FOLDER
        self._broken: set[str] = set()
        self._entries: dict[str, np.ndarray | None] = {}  # what each catalog has `remembered`
        self._unsaved: dict[str, bytes] = {}  # index files that a read-only store would not take

    def consult(self, ask: Callable[[Survey], T]) -> T:
        """`ask` of a survey of the store as it is now. It is asked again if an index file fails."""
        while True:
            try:
                with ExitStack() as stack:
                    survey = self._survey(stack)
                    answer = ask(survey)
                self._entries = {own.pack.name: own.remembered for own in survey.catalogs}
                return answer
            except BrokenIndexError as error:
                self._discard(error.name)

    def enter(self, written: Iterable[tuple[str, Contents]]) -> None:
        """Describe data files that have just been written. Readers make up for a failure."""
        with suppress(OSError):
            inventories = []
            for name, contents in written:
                is_large = len(contents.records) >= excerpts.FEWEST_RECORDS
                guide = self.directory.read(name, excerpts.draw_guide) if is_large else None
                stat, share = (self.directory.path / name).stat(), fullness(contents)
                inventories.append(Inventory.of(name, stat, contents, share, guide or b""))
            self._file(Inventory.join(inventories))

    def rebuild(self) -> None:
        """Describe all data files anew, and delete every other index file, of any release."""
        old = list(self.path.glob("*.index"))
        for inventory in self._read(self.directory.names(), set()):
            with suppress(OSError):
                self._save(encode_index(inventory))
        for path in old:
            self._remove(path.name)

    def _survey(self, stack: ExitStack) -> Survey:
        catalogs = self._open(stack)  # first, so that the listing has all that they describe
        listed = self.directory.names()
        lacking, names = set(listed), list[str]()
        for catalog in catalogs:
            catalog.answer_for(lacking, names)
            catalog.remembered = self._entries.get(catalog.pack.name)
        is_worth_saving = len(lacking) > WORTH_FILES
        for inventory in self._read(lacking, listed):
            name, content = self._new_name(), encode_index(inventory)
            if is_worth_saving or sum(facts.size for facts in inventory.files) > WORTH_BYTES:
                try:
                    self._file(inventory, content)
                except OSError:
                    self._unsaved[name] = content
            catalogs.append(_in_memory(name, content))
            catalogs[-1].answer_for({facts.name for facts in inventory.files}, names)
        return Survey([catalog for catalog in catalogs if catalog.live.any()], names)

    def _read(self, names: Collection[str], listed: set[str]) -> Iterator[Inventory]:
        """From these data files, and from those not `listed` that replace any which vanish."""

        def read(reader: layout.Reader) -> Inventory:
            contents = Contents(reader.records(), {}, reader.points())
            share = fullness(contents, reader.text_bytes)
            guide = excerpts.draw_guide(reader)
            return Inventory.of(reader.path.name, reader.path.stat(), contents, share, guide)

        parts, weight = list[Inventory](), 0
        for part in self.directory.scan(read, skip=listed.difference(names)) if names else ():
            parts.append(part)
            weight += part.weight
            if weight > MOST_BYTES:
                yield Inventory.join(parts)
                parts, weight = [], 0
        if parts:
            yield Inventory.join(parts)

    def _open(self, stack: ExitStack) -> list[Catalog]:
        """The largest first, which is an order on which all processes agree."""
        opened = {name: _in_memory(name, text) for name, text in self._unsaved.copy().items()}
        for _ in range(MOST_LISTINGS):
            vanished = False
            for name in self._list() - opened.keys() - self._broken:
                try:
                    stream = stack.enter_context((self.path / name).open("rb", buffering=0))
                    opened[name] = Catalog(Pack(name, stream, os.fstat(stream.fileno()).st_size))
                except BrokenIndexError:
                    self._discard(name)
                except OSError as error:
                    vanished |= not isinstance(error, PermissionError)
            if not vanished:
                break
        return sorted(opened.values(), key=lambda own: (-own.pack.size, own.pack.name))

    def _file(self, inventory: Inventory, content: bytes | None = None) -> None:
        """Save `inventory`, whose bytes may be at hand, together with the smaller index files."""
        parts, joined = [inventory], []
        with ExitStack() as stack:
            for catalog in self._to_join(self._open(stack), inventory):
                joined.append(catalog.pack.name)
                with suppress(BrokenIndexError):
                    parts += [catalog.inventory()] if catalog.live.any() else []
        if len(parts) > 1 or content is None:
            content = encode_index(Inventory.join(parts[::-1]))
        self._save(content)
        for name in joined:
            self._remove(name)

    def _to_join(self, catalogs: list[Catalog], inventory: Inventory) -> Iterator[Catalog]:
        wanted = self.directory.names() - {facts.name for facts in inventory.files}
        for catalog in catalogs:
            catalog.answer_for(wanted, [])
        weight = float(inventory.weight)
        for catalog in sorted(catalogs, key=lambda own: own.weight):
            if catalog.weight > GROWTH * weight or weight + catalog.weight > MOST_BYTES:
                break
            if self._is_ours(catalog.pack.name):
                weight += catalog.weight
                yield catalog

    def _is_ours(self, name: str) -> bool:
        try:
            return may_delete((self.path / name).stat(), self.path.stat())
        except OSError:  # another writer has just joined it to others
            return False

    def _list(self) -> set[str]:
        pattern = re.compile(rf"[0-9a-f]{{32}}{re.escape(_suffix())}")
        try:
            return set(filter(pattern.fullmatch, (path.name for path in self.path.iterdir())))
        except OSError:
            return set()

    def _new_name(self) -> str:
        return uuid.uuid4().hex + _suffix()

    def _save(self, content: bytes) -> None:
        make_folder_like_parent(self.path)
        write_whole(self.path / self._new_name(), content, shared=True, durable=False)

    def _discard(self, name: str) -> None:
        self._broken.add(name)
        self._remove(name)

    def _remove(self, name: str) -> None:
        self._unsaved.pop(name, None)
        with suppress(OSError):
            (self.path / name).unlink()


def _suffix() -> str:
    return f".{layout.FORMAT_VERSION}.{INDEX_VERSION}.index"


def _in_memory(name: str, content: bytes) -> Catalog:
    return Catalog(Pack(name, io.BytesIO(content), len(content)))
