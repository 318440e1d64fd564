"""How an `Inventory` is laid out in an index file, so that a look-up reads little of it.

The entries are sorted by key, and the points of each sweep by their parameters. Both are cut into
blocks, which are pieces of a `Pack`. The small tables in `TABLES` say what lies in which block. The
pack's header has the number of each table's piece, and the lists into which the tables point: "ids"
and "names" of sweeps, "shapes" and "parameters". Its "kinds" are those of all questions.

Any change to this layout needs a new `INDEX_VERSION` in `folder`.

`inventory` explains entries, headings and shapes, and `pack` the pieces of a file.
"""

import json

import numpy as np

from ..arrays import encode, sortable
from ..keys import leading
from ..questions import Questions
from .inventory import Heading, Inventory, ListedPoints, Shape
from .pack import Packer

# Larger blocks make a look-up read more, and smaller ones make the tables longer.
BLOCK_ENTRIES, BLOCK_POINTS = 2048, 8192

# In these tables, a field of the type _PIECE is the number of a piece of the file.
_PIECE = "<u4"
TABLES = {
    # A row for each data file, with the fields of `FileFacts`.
    "files": np.dtype(
        [
            *[("name", "S35"), ("size", "<i8"), ("modified", "<i8"), ("fullness", "<f8")],
            *[(count, "<i8") for count in ("models", "ok", "unstable", "failed")],
            *[("runs", _PIECE), ("questions", _PIECE), ("block_map", _PIECE)],
        ]
    ),
    # A row for each `Heading`, sorted by sweep and then with the latest first.
    "headings": np.dtype(
        [
            *[(number, "<u4") for number in ("sweep", "file", "shape", "asked")],
            *[("started", "<f8"), ("model", _PIECE), ("questions", _PIECE)],
        ]
    ),
    # A row for each block of entries, with the block's first entry.
    "fences": np.dtype([("first", "<u8"), ("entries", _PIECE)]),
    # A row for each block of points. Its parameters are the rows of "columns" from `start` up to
    # `stop`. "files" has the distinct files that list its points, and "file_codes" has a position
    # among those for each point.
    "blocks": np.dtype(
        [
            *[(number, "<u4") for number in ("sweep", "count", "start", "stop")],
            *[("keys", _PIECE), ("files", _PIECE), ("file_codes", _PIECE)],
        ]
    ),
    # A row for each parameter in each block. "values" has its distinct values, and "codes" has a
    # position among those for each point. `low` and `high` bound the values, and are NaN for words.
    "columns": np.dtype(
        [
            *[("block", "<u4"), ("parameter", "<u4"), ("low", "<f8"), ("high", "<f8")],
            *[("values", _PIECE), ("codes", _PIECE)],
        ]
    ),
}


def code_type(values: int) -> str:
    """The dtype of positions among this many values, of which a block has at most 2**16."""
    return "u1" if values <= 256 else "<u2"


def encode_index(inventory: Inventory) -> bytes:
    """The bytes of an index file."""
    return _Encoder(inventory).finish()


class _Encoder:
    """Adds an inventory to a `Packer`, and collects the rows of the tables meanwhile."""

    def __init__(self, inventory: Inventory) -> None:
        self._packer = Packer()
        self._rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in TABLES}
        self._sweeps: dict[tuple[str, str], int] = {}
        self._shapes: dict[Shape, int] = {}
        self._parameters: dict[str, int] = {}
        add = self._packer.add
        for facts in inventory.files:
            pieces = add(facts.runs), add(facts.questions), add(facts.block_map)
            self._rows["files"].append((*facts[:-3], *pieces))
        entries = np.sort(inventory.entries).astype("<u8", copy=False)
        for start in range(0, len(entries), BLOCK_ENTRIES):
            block = entries[start : start + BLOCK_ENTRIES]
            self._rows["fences"].append((block[0], add(block)))
        headings = sorted(inventory.headings, key=lambda h: (h.sweep.id, -h.sweep.started))
        for heading in headings:
            self._add_heading(heading)
        for (id, _), sweep in self._sweeps.items():
            if id in inventory.points:
                self._add_points(sweep, ListedPoints.join(inventory.points[id]))
        lists = dict.fromkeys(heading.questions for heading in headings)
        self._kinds = dict.fromkeys(k for own in lists for k in Questions.from_bytes(own).kinds)

    def finish(self) -> bytes:
        tables = {
            name: self._packer.add(np.array(rows, TABLES[name]))
            for name, rows in self._rows.items()
        }
        header = {
            "tables": tables,
            "ids": [id for id, _ in self._sweeps],
            "names": [name for _, name in self._sweeps],
            "shapes": list(self._shapes),
            "parameters": list(self._parameters),
            "kinds": list(self._kinds),
        }
        return self._packer.finish(header)

    def _add_heading(self, heading: Heading) -> None:
        add, sweep = self._packer.add, heading.sweep
        number = self._sweeps.setdefault((sweep.id, sweep.name), len(self._sweeps))
        shape = self._shapes.setdefault(heading.shape, len(self._shapes))
        pieces = add(sweep.model.encode()), add(heading.questions)
        row = number, heading.file, shape, heading.asked, sweep.started, *pieces
        self._rows["headings"].append(row)

    def _add_points(self, sweep: int, listed: ListedPoints) -> None:
        """Add a sweep's points in blocks, sorted by their parameters or else by their keys."""
        columns = list(map(sortable, listed.parameters.values())) or [leading(listed.keys)]
        order = np.lexsort(columns[::-1])
        for start in range(0, len(order), BLOCK_POINTS):
            self._add_block(sweep, listed.take(order[start : start + BLOCK_POINTS]))

    def _add_block(self, sweep: int, listed: ListedPoints) -> None:
        blocks, columns = self._rows["blocks"], self._rows["columns"]
        start = len(columns)
        for name, cells in listed.parameters.items():
            parameter = self._parameters.setdefault(name, len(self._parameters))
            bounds = (np.nan, np.nan) if cells.dtype == object else (cells.min(), cells.max())
            columns.append((len(blocks), parameter, *bounds, *self._add_column(cells, "<f8")))
        pieces = self._packer.add(listed.keys), *self._add_column(listed.files, "<u4")
        blocks.append((sweep, len(listed.keys), start, len(columns), *pieces))

    def _add_column(self, cells: np.ndarray, dtype: str) -> tuple[int, int]:
        """Add a column as two pieces, its distinct values and its codes. Returns their numbers."""
        if cells.dtype == object:
            words: dict[str, int] = {}
            codes = encode(cells.tolist(), words)
            values, count = json.dumps(list(words)).encode(), len(words)
        else:
            numbers, codes = np.unique(cells, return_inverse=True)
            values, count = numbers.astype(dtype).tobytes(), len(numbers)
        return self._packer.add(values), self._packer.add(codes.astype(code_type(count)))
