"""`Catalog`: one index file, open for look-ups.

A catalog reads only the pieces of its file that a look-up needs. `encoding` describes the tables
that it reads, and `inventory` explains entries, headings and shapes.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from ..arrays import changes, ranges
from ..filters import Prefilter
from ..keys import PACKED_KEY
from ..tables import Sweep
from .encoding import TABLES, code_type
from .inventory import LOW_BITS, FileFacts, Heading, Inventory, ListedPoints, Shape, renumbered
from .pack import Pack


class Catalog:
    """Answers look-ups about the data files that `answer_for` has assigned to it.

    Those files are called live. The index file may describe others too, which have left the store
    or are assigned to another catalog. Look-ups leave them out.

    Attributes
    ----------
    files : ndarray
        The table "files", with a row for each data file that the index file describes.
    ids : list of str
        The ids of the sweeps that it describes.
    numbers : ndarray
        For each row of `files`, that file's number in the `IndexView`, or -1 if it is not live.
    live : ndarray
        Where `numbers` is not negative.
    """

    def __init__(self, pack: Pack) -> None:
        self.pack = pack
        self.files = self._table("files")
        self.ids: list[str] = pack.header["ids"]
        self.numbers = np.full(len(self.files), -1, np.int32)
        self.live = self.numbers >= 0
        # All entries, kept once a look-up has needed most of them. A sweep needs most of them again
        # for each chunk of its points.
        self.cached_entries: np.ndarray | None = None

    def answer_for(self, wanted: set[str], names: list[str]) -> None:
        """Take on the files in `wanted` that this index file describes.

        They are removed from `wanted` and appended to `names`. A file's position in `names` becomes
        its number.
        """
        own = list(map(bytes.decode, self.files["name"].tolist()))
        found = np.fromiter(map(wanted.__contains__, own), bool, len(own))
        self.numbers[found] = len(names) + np.arange(found.sum())
        self.live = self.numbers >= 0
        names += filter(wanted.__contains__, own)
        wanted.difference_update(own)

    @property
    def weight(self) -> float:
        """An estimate of how many bytes of the index file describe live files."""
        sizes = self.files["size"]
        return float(self.pack.size * sizes[self.live].sum() / sizes.sum())

    def entries(self, prefixes: np.ndarray | None = None) -> np.ndarray:
        """The entries of the live files, in the order of their keys' prefixes.

        With sorted `prefixes`, entries with other prefixes may be left out.
        """
        entries = self.cached_entries
        if entries is None:
            entries = self._read_entries(prefixes)
        if prefixes is not None and len(prefixes) < len(entries):
            first = entries.searchsorted(prefixes).clip(max=len(entries) - 1)
            is_here = entries[first] & ~LOW_BITS == prefixes
            first, last = (
                first[is_here],
                entries.searchsorted(prefixes[is_here] | LOW_BITS, "right"),
            )
            entries = entries[ranges(first, last - first)]
        return renumbered(entries, self.numbers)

    @cached_property
    def shapes(self) -> list[Shape]:
        return [tuple(map(tuple, shape)) for shape in self.pack.header["shapes"]]

    def latest(self) -> Iterator[tuple[float, str, str, Shape]]:
        """For each sweep: when its latest run started, its id, its name and its shape."""
        rows = self._headings[changes(self._headings["sweep"])]
        sweeps = rows["sweep"].tolist()
        ids, names = (map(self.pack.header[key].__getitem__, sweeps) for key in ("ids", "names"))
        shapes = map(self.shapes.__getitem__, rows["shape"].tolist())
        return zip(rows["started"].tolist(), ids, names, shapes, strict=True)

    def headings(self, id: str) -> list[Heading]:
        """The headings of one sweep. Of those with the same questions, only the latest is given."""
        latest = {row[-1]: row for row in self._headings_of(id).tolist()[::-1]}
        return list(map(self._heading, latest.values()))

    def files_of(self, id: str) -> Iterator[tuple[float, int]]:
        """For each file that lists a sweep: when its run started, and its number."""
        rows = self._headings_of(id)
        return zip(rows["started"].tolist(), self.numbers[rows["file"]].tolist(), strict=True)

    def points(
        self, ids: Collection[str], prefilters: Sequence[Prefilter] = ()
    ) -> Iterator[tuple[str, ListedPoints]]:
        """The points of these sweeps that pass all `prefilters`, by block, with the sweep's id.

        A block is not read if its range of some parameter misses a prefilter.
        """
        blocks, columns = self._blocks, self._columns
        wanted = np.fromiter(map(ids.__contains__, self.ids), bool, len(self.ids))[blocks["sweep"]]
        for prefilter in prefilters:
            own = self._columns_of(prefilter.column)
            own = own[~np.isnan(own["low"])]  # a column of words has no range
            wanted[own["block"][~prefilter.overlaps(own["low"], own["high"])]] = False
        for sweep, _, start, stop, keys, files, codes in blocks[wanted].tolist():
            described = columns[start:stop].tolist()
            listed = self._block(described, keys, (files, codes), prefilters)
            if listed is not None:
                yield self.ids[sweep], listed

    def values(self, name: str, ids: Collection[str]) -> list[np.ndarray]:
        """The values of a parameter in these sweeps, with repeats.

        They may include those of points whose file has been lost.
        """
        own = self._columns_of(name)
        wanted = np.fromiter(map(ids.__contains__, self.ids), bool, len(self.ids))
        own = own[wanted[self._blocks["sweep"][own["block"]]]]
        pieces = dict(zip(own["values"].tolist(), own["low"].tolist(), strict=True))
        return [self._values(piece, low) for piece, low in pieces.items()]

    def facts(self, numbers: np.ndarray | None = None) -> list[FileFacts]:
        """The facts of the live files with these numbers, or of all live files."""
        chosen = self.live if numbers is None else np.isin(self.numbers, numbers)
        piece = cache(self.pack.piece)
        return [
            FileFacts._make(
                [name.decode(), *counts, piece(runs), piece(questions), piece(block_map)]
            )
            for name, *counts, runs, questions, block_map in self.files[chosen].tolist()
        ]

    def inventory(self) -> Inventory:
        """All that the catalog knows of its live files, for joining it into a new index file.

        This renumbers the files from 0, so the catalog must not be used for look-ups afterwards.
        """
        self.numbers = np.where(self.live, self.live.cumsum() - 1, -1).astype(np.int32)
        points: dict[str, list[ListedPoints]] = {}
        for id, listed in self.points(self._places):
            points.setdefault(id, []).append(listed)
        headings = list(map(self._heading, self._headings.tolist()))
        return Inventory(self.facts(), self.entries(), headings, points)

    def _read_entries(self, prefixes: np.ndarray | None) -> np.ndarray:
        """The blocks of entries that may have these prefixes. If that is most, all are read."""
        fences = self._table("fences")
        wanted = np.ones(len(fences), bool)
        if prefixes is not None:
            # A block is wanted if a prefix lies between its first entry and that of the next.
            ends = np.append(fences["first"][1:], ~np.uint64(0))[: len(fences)]
            below = prefixes.searchsorted(fences["first"] & ~LOW_BITS)
            wanted = below < prefixes.searchsorted(ends, "right")
        is_most = 2 * wanted.sum() > len(wanted)
        pieces = fences["entries"] if is_most else fences["entries"][wanted]
        entries = np.frombuffer(b"".join(map(self.pack.piece, pieces.tolist())), "<u8")
        if is_most:
            self.cached_entries = entries
        return entries

    def _table(self, name: str) -> np.ndarray:
        return self.pack.array(self.pack.header["tables"][name], TABLES[name])

    @cached_property
    def _places(self) -> dict[str, int]:
        """The position of each sweep in `ids`."""
        return dict(zip(self.ids, range(len(self.ids)), strict=True))

    @cached_property
    def _headings(self) -> np.ndarray:
        """The rows of the table "headings" that belong to live files."""
        rows = self._table("headings")
        return np.asarray(rows[self.live[rows["file"]]])

    @cached_property
    def _blocks(self) -> np.ndarray:
        return self._table("blocks")

    @cached_property
    def _columns(self) -> np.ndarray:
        return self._table("columns")

    def _headings_of(self, id: str) -> np.ndarray:
        number = self._places.get(id, len(self.ids))
        return np.asarray(self._headings[self._headings["sweep"] == number])

    def _columns_of(self, name: str) -> np.ndarray:
        names = self.pack.header["parameters"]
        number = names.index(name) if name in names else len(names)
        return np.asarray(self._columns[self._columns["parameter"] == number])

    def _heading(self, row: tuple[int, int, int, int, float, int, int]) -> Heading:
        number, file, shape, asked, started, model, questions = row
        name, text = self.pack.header["names"][number], self.pack.piece(model).decode()
        sweep, asks = Sweep(self.ids[number], name, started, text), self.pack.piece(questions)
        return Heading(int(self.numbers[file]), sweep, self.shapes[shape], asked, asks)

    def _values(self, piece: int, low: float) -> np.ndarray:
        """The distinct values of a column in a block. They are words if its `low` is NaN."""
        if low != low:
            return np.array(json.loads(self.pack.piece(piece)), object)
        return self.pack.array(piece, "<f8")

    def _block(
        self,
        columns: list[tuple[int, int, float, float, int, int]],
        keys: int,
        files: tuple[int, int],
        prefilters: Sequence[Prefilter],
    ) -> ListedPoints | None:
        """The points of one block that pass `prefilters` and are in live files, or None.

        `columns` are the block's rows of the table "columns". `keys` is the number of the piece
        with its keys, and `files` has the numbers of the pieces with its files and their codes.
        """
        # Prefilters are tested on a column's few distinct values, and only then spread to its
        # points.
        coded, tests = {}, []
        for _, parameter, low, _, piece, codes_piece in columns:
            name, values = self.pack.header["parameters"][parameter], self._values(piece, low)
            passes = np.ones(len(values), bool)
            for prefilter in prefilters:
                if prefilter.column == name and values.dtype != object:
                    passes &= prefilter.overlaps(values, values)
            if not passes.any():
                return None
            codes = self.pack.array(codes_piece, code_type(len(values)))
            coded[name] = values, codes
            if not passes.all():
                tests.append(passes.take(codes))
        numbers = self.numbers[self.pack.array(files[0], "<u4")]
        file_codes = self.pack.array(files[1], code_type(len(numbers)))
        if (numbers < 0).any():
            tests.append((numbers >= 0).take(file_codes))
        rows = np.flatnonzero(np.logical_and.reduce(tests)) if tests else slice(None)
        file_codes = file_codes[rows]
        if not len(file_codes):
            return None
        parameters = {name: values.take(codes[rows]) for name, (values, codes) in coded.items()}
        return ListedPoints(
            self.pack.array(keys, PACKED_KEY)[rows], numbers.take(file_codes), parameters
        )
