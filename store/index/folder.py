"""`Index`: the folder of index files, and how it keeps up with the data without locks.

Only the listing of the data files says what the store holds. A data file never changes, so whatever
an index file says about it stays true. A data file that no index file describes is simply read. So
an index file may be lost, damaged, duplicated or out of date, and that costs only time.

Each writer adds an index file for its new data files, and joins the smaller index files into it.
That keeps their number small. The weight of an index file is an estimate of its useful bytes.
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
from .view import IndexView

T = TypeVar("T")

FOLDER = "index"
# Raise it when the layout of index files changes. Each release reads only those of its own.
INDEX_VERSION = 2

# A new index file absorbs the existing ones, smallest first, as long as the next is at most this
# many times as heavy as all that it has so far. A larger ratio leaves fewer files for readers to
# open, and makes writers copy more.
GROWTH = 3
# Joining takes about five times the bytes of the result in memory, so files stop growing here.
MOST_BYTES = 24 * 2**20

# A reader saves an index file if it had to read more unindexed data files, or bytes, than this.
WORTH_FILES, WORTH_BYTES = 16, 2**22

# Index files vanish as writers join them, and a reader then lists the folder again. After this many
# listings it goes on with the index files that it has.
MOST_LISTINGS = 5


class Index:
    """The index of the files in `directory`. Thread-safe."""

    def __init__(self, directory: Directory) -> None:
        self.directory, self.path = directory, directory.path / FOLDER
        # All three are by the name of an index file.
        self._broken: set[str] = set()  # those that failed a checksum, and are not opened again
        self._cached_entries: dict[str, np.ndarray | None] = {}  # kept from one view to the next
        self._unsaved: dict[str, bytes] = {}  # those that could not be written to the store

    def consult(self, ask: Callable[[IndexView], T]) -> T:
        """Call `ask` with a view of the store as it is now, and return its result.

        The view is valid only during that call. If an index file proves broken, it is discarded and
        `ask` is called again with a new view.
        """
        while True:
            try:
                with ExitStack() as stack:
                    view = self._view(stack)
                    answer = ask(view)
                self._cached_entries = {own.pack.name: own.cached_entries for own in view.catalogs}
                return answer
            except BrokenIndexError as error:
                self._discard(error.name)

    def enter(self, written: Iterable[tuple[str, Contents]]) -> None:
        """Index data files that have just been written, given by name and contents.

        A failure is ignored, since readers index whatever they find unindexed.
        """
        with suppress(OSError):
            inventories = []
            for name, contents in written:
                is_large = len(contents.records) >= excerpts.FEWEST_RECORDS
                block_map = self.directory.read(name, excerpts.make_block_map) if is_large else None
                stat, share = (self.directory.path / name).stat(), fullness(contents)
                inventories.append(Inventory.of(name, stat, contents, share, block_map or b""))
            self._save_joined(Inventory.join(inventories))

    def rebuild(self) -> None:
        """Describe all data files anew, and delete every other index file, of any release."""
        old = list(self.path.glob("*.index"))
        for inventory in self._inventories_of(self.directory.names(), set()):
            with suppress(OSError):
                self._save(encode_index(inventory))
        for path in old:
            self._remove(path.name)

    def _view(self, stack: ExitStack) -> IndexView:
        """A view of all data files. The index files stay open until `stack` is closed.

        Data files that no index file describes are read, and get a catalog in memory.
        """
        # The index files are opened first, so that the listing is at least as new as they are.
        catalogs = self._open_catalogs(stack)
        listed = self.directory.names()
        lacking, names = set(listed), list[str]()
        for catalog in catalogs:
            catalog.answer_for(lacking, names)
            catalog.cached_entries = self._cached_entries.get(catalog.pack.name)
        is_worth_saving = len(lacking) > WORTH_FILES
        for inventory in self._inventories_of(lacking, listed):
            name, content = self._new_name(), encode_index(inventory)
            if is_worth_saving or sum(facts.size for facts in inventory.files) > WORTH_BYTES:
                try:
                    self._save_joined(inventory, content)
                except OSError:
                    self._unsaved[name] = content
            catalogs.append(_in_memory(name, content))
            catalogs[-1].answer_for({facts.name for facts in inventory.files}, names)
        return IndexView([catalog for catalog in catalogs if catalog.live.any()], names)

    def _inventories_of(self, names: Collection[str], listed: set[str]) -> Iterator[Inventory]:
        """Read the data files `names`, and yield inventories of about `MOST_BYTES` at most.

        `listed` are all files of the latest listing. If one of `names` has vanished, files that
        have appeared since that listing are read too, as they replace it.
        """

        def read(reader: layout.Reader) -> Inventory:
            contents = Contents(reader.records(), {}, reader.points())
            share = fullness(contents, reader.text_bytes)
            block_map = excerpts.make_block_map(reader)
            return Inventory.of(reader.path.name, reader.path.stat(), contents, share, block_map)

        parts, weight = list[Inventory](), 0
        for part in self.directory.scan(read, skip=listed.difference(names)) if names else ():
            parts.append(part)
            weight += part.weight
            if weight > MOST_BYTES:
                yield Inventory.join(parts)
                parts, weight = [], 0
        if parts:
            yield Inventory.join(parts)

    def _open_catalogs(self, stack: ExitStack) -> list[Catalog]:
        """A catalog for each index file, the largest first. All processes agree on that order."""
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

    def _save_joined(self, inventory: Inventory, content: bytes | None = None) -> None:
        """Save `inventory` in a new index file, which absorbs and replaces the smaller ones.

        `content` is the encoded inventory, if the caller has it already.
        """
        parts, joined = [inventory], []
        with ExitStack() as stack:
            for catalog in self._to_join(self._open_catalogs(stack), inventory):
                joined.append(catalog.pack.name)
                with suppress(BrokenIndexError):
                    parts += [catalog.inventory()] if catalog.live.any() else []
        if len(parts) > 1 or content is None:
            content = encode_index(Inventory.join(parts[::-1]))
        self._save(content)
        for name in joined:
            self._remove(name)

    def _to_join(self, catalogs: list[Catalog], inventory: Inventory) -> Iterator[Catalog]:
        """The catalogs that a new index file for `inventory` should absorb. See `GROWTH`."""
        wanted = self.directory.names() - {facts.name for facts in inventory.files}
        for catalog in catalogs:
            catalog.answer_for(wanted, [])
        weight = float(inventory.weight)
        for catalog in sorted(catalogs, key=lambda own: own.weight):
            if catalog.weight > GROWTH * weight or weight + catalog.weight > MOST_BYTES:
                break
            if self._may_delete(catalog.pack.name):
                weight += catalog.weight
                yield catalog

    def _may_delete(self, name: str) -> bool:
        try:
            return may_delete((self.path / name).stat(), self.path.stat())
        except OSError:  # another writer has just joined it to others
            return False

    def _list(self) -> set[str]:
        """The names of the index files that have this release's version."""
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
        """Stop using a broken index file, and delete it if that is possible."""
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
