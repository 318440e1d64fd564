"""One index file, open for look-ups."""

import json
from collections.abc import Collection, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from ..arrays import changes, ranges
from ..filters import Sieve
from ..keys import PACKED_KEY
from ..tables import Sweep
from .encoding import TABLES, code_type
from .inventory import LOW_BITS, FileFacts, Heading, Inventory, Listed, Shape, renumbered
from .pack import Pack


class Catalog:
    """It speaks only of the data files that `answer_for` gives it.

    The others that it describes have left the store, or are described by another catalog too.
    """

    def __init__(self, pack: Pack) -> None:
        self.pack = pack
        self.files = self._table("files")
        self.ids: list[str] = pack.header["ids"]
        self.numbers = np.full(len(self.files), -1, np.int32)
        self.live = self.numbers >= 0
        # All entries, once most were needed. A sweep needs most for each chunk of its points.
        self.remembered: np.ndarray | None = None

    def answer_for(self, wanted: set[str], names: list[str]) -> None:
        """Move the files that it describes from `wanted` to `names`, where they get numbers."""
        own = list(map(bytes.decode, self.files["name"].tolist()))
        found = np.fromiter(map(wanted.__contains__, own), bool, len(own))
        self.numbers[found] = len(names) + np.arange(found.sum())
        self.live = self.numbers >= 0
        names += filter(wanted.__contains__, own)
        wanted.difference_update(own)

    @property
    def weight(self) -> float:
        """About the bytes that describe the files for which it answers."""
        sizes = self.files["size"]
        return float(self.pack.size * sizes[self.live].sum() / sizes.sum())

    def entries(self, starts: np.ndarray | None = None) -> np.ndarray:
        """In rising order: all, or at least those whose keys have these rising `starts`."""
        entries = self.remembered
        if entries is None:
            entries = self._read_entries(starts)
        if starts is not None and len(starts) < len(entries):
            first = entries.searchsorted(starts).clip(max=len(entries) - 1)
            is_here = entries[first] & ~LOW_BITS == starts
            first, last = first[is_here], entries.searchsorted(starts[is_here] | LOW_BITS, "right")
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
        """Those of one sweep, with only the latest of any that ask the same."""
        latest = {row[-1]: row for row in self._headings_of(id).tolist()[::-1]}
        return list(map(self._heading, latest.values()))

    def files_of(self, id: str) -> Iterator[tuple[float, int]]:
        """For each file that lists a sweep: when its run started, and its number."""
        rows = self._headings_of(id)
        return zip(rows["started"].tolist(), self.numbers[rows["file"]].tolist(), strict=True)

    def points(
        self, ids: Collection[str], sieves: Sequence[Sieve] = ()
    ) -> Iterator[tuple[str, Listed]]:
        """Block by block, the points of these sweeps that pass all `sieves`."""
        blocks, columns = self._blocks, self._columns
        wanted = np.fromiter(map(ids.__contains__, self.ids), bool, len(self.ids))[blocks["sweep"]]
        for sieve in sieves:
            own = self._columns_of(sieve.column)
            own = own[~np.isnan(own["low"])]
            wanted[own["block"][~sieve.meets(own["low"], own["high"])]] = False
        for sweep, _, start, stop, keys, files, codes in blocks[wanted].tolist():
            described = columns[start:stop].tolist()
            listed = self._block(described, keys, (files, codes), sieves)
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
        """Of the files with these numbers, or of all."""
        chosen = self.live if numbers is None else np.isin(self.numbers, numbers)
        piece = cache(self.pack.piece)
        return [
            FileFacts._make([name.decode(), *counts, piece(runs), piece(questions), piece(guide)])
            for name, *counts, runs, questions, guide in self.files[chosen].tolist()
        ]

    def inventory(self) -> Inventory:
        """All that it says, with its files numbered from 0. It answers no look-up afterwards."""
        self.numbers = np.where(self.live, self.live.cumsum() - 1, -1).astype(np.int32)
        points: dict[str, list[Listed]] = {}
        for id, listed in self.points(self._places):
            points.setdefault(id, []).append(listed)
        headings = list(map(self._heading, self._headings.tolist()))
        return Inventory(self.facts(), self.entries(), headings, points)

    def _read_entries(self, starts: np.ndarray | None) -> np.ndarray:
        fences = self._table("fences")
        wanted = np.ones(len(fences), bool)
        if starts is not None:
            ends = np.append(fences["first"][1:], ~np.uint64(0))[: len(fences)]
            below = starts.searchsorted(fences["first"] & ~LOW_BITS)
            wanted = below < starts.searchsorted(ends, "right")
        is_most = 2 * wanted.sum() > len(wanted)
        pieces = fences["entries"] if is_most else fences["entries"][wanted]
        entries = np.frombuffer(b"".join(map(self.pack.piece, pieces.tolist())), "<u8")
        if is_most:
            self.remembered = entries
        return entries

    def _table(self, name: str) -> np.ndarray:
        return self.pack.array(self.pack.header["tables"][name], TABLES[name])

    @cached_property
    def _places(self) -> dict[str, int]:
        return dict(zip(self.ids, range(len(self.ids)), strict=True))

    @cached_property
    def _headings(self) -> np.ndarray:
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
        if low != low:
            return np.array(json.loads(self.pack.piece(piece)), object)
        return self.pack.array(piece, "<f8")

    def _block(
        self,
        columns: list[tuple[int, int, float, float, int, int]],
        keys: int,
        files: tuple[int, int],
        sieves: Sequence[Sieve],
    ) -> Listed | None:
        """The points of one block that pass `sieves`, or None if there are none."""
        coded, tests = {}, []
        for _, parameter, low, _, piece, codes_piece in columns:
            name, values = self.pack.header["parameters"][parameter], self._values(piece, low)
            passes = np.ones(len(values), bool)
            for sieve in sieves:
                if sieve.column == name and values.dtype != object:
                    passes &= sieve.meets(values, values)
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
        return Listed(self.pack.array(keys, PACKED_KEY)[rows], numbers.take(file_codes), parameters)
