"""Reading the records of a few models from a large data file, without reading the rest of it.

A data file's own checksums cover whole columns, so they cannot vouch for a part. The index
therefore keeps a block map of each large file. The map says at which byte each column begins, cuts
the file's models into blocks, and has a checksum for each block. An excerpt is some of these
blocks, read with plain seeks and without HDF5.

If an excerpt fails in any way, the caller reads the whole file, and that also deals with damage.
"""

import json
import zlib
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .arrays import ranges
from .keys import leading
from .layout import Reader
from .questions import Questions
from .tables import COLUMNS, Records, Run

# A file with fewer records is read whole about as quickly, and gets no block map.
FEWEST_RECORDS = 10_000
# A block has about this many records. Smaller blocks make excerpts shorter and block maps longer.
BLOCK_RECORDS = 128
# An excerpt is quicker than the whole file if it takes at most this share of the blocks.
MOST_SHARE = 1 / 5

# A row of the table of blocks: the `leading` digits of the block's first key, the positions of its
# first model and first record, and its checksum. An extra row marks the end of the last block.
_BLOCK = np.dtype([("key", "<u8"), ("model", "<u4"), ("row", "<u4"), ("crc32", "<u4")])


def make_block_map(reader: Reader) -> bytes:
    """The block map of an open file, or b"" if the file is small or cannot be mapped.

    The map is a line of JSON, followed by the table of blocks. The line has three items: the type
    and the offset of each stored column, the type and the value of each constant column, and the
    code of the empty message (or -1).
    """
    records = reader.records()
    if len(records) < FEWEST_RECORDS:
        return b""
    places, constants, stored = {}, {}, {}
    for name, column in {"key": records.keys, **records.columns}.items():
        offset = reader.offset("models/key" if name == "key" else f"records/{name}")
        if offset is not None:
            places[name], stored[name] = (column.dtype.str, offset), column
        elif name != "key" and column.min() == column.max():
            constants[name] = column.dtype.str, column[0].item()
        else:  # some other program has compressed it
            return b""
    count = len(records.keys)
    models_per_block = max(1, BLOCK_RECORDS * count // len(records))
    models = np.append(np.arange(0, count, models_per_block), count)
    blocks = np.zeros(len(models), _BLOCK)
    blocks["model"], blocks["row"] = models, records["model"].astype(np.intp).searchsorted(models)
    blocks["key"][:-1] = leading(records.keys[models[:-1]])
    # A block's checksum runs through its share of each stored column in turn.
    checksums = [0] * (len(blocks) - 1)
    for name, column in stored.items():
        edges = (blocks["model" if name == "key" else "row"] * column.itemsize).tolist()
        content = column.view(np.uint8).data
        parts = (content[start:stop] for start, stop in pairwise(edges))
        checksums = list(map(zlib.crc32, parts, checksums))
    blocks["crc32"][:-1] = checksums
    blank = list(records.messages).index("") if "" in records.messages else -1
    return json.dumps([places, constants, blank]).encode() + b"\n" + blocks.tobytes()


class BlockMap(NamedTuple):
    """What it takes to read excerpts of one file, all from the file's `FileFacts` in the index.

    `blocks` is the result of `make_block_map`.
    """

    blocks: bytes
    runs: bytes
    questions: bytes

    def excerpt(self, path: Path, keys: np.ndarray) -> Records | None:
        """The records in the blocks that may hold `keys`, or None if the file must be read whole.

        The result has all the file's records about `keys`, and also those of their neighbours.
        """
        text, _, table = self.blocks.partition(b"\n")
        blocks = np.frombuffer(table, _BLOCK)
        first_keys, sought = blocks["key"][:-1], leading(keys)
        # A key with the same leading digits as a block's first key may be in the block before.
        sides = [first_keys.searchsorted(sought, side) for side in ("left", "right")]
        wanted = np.unique(np.concatenate(sides).clip(min=1) - 1)
        if len(wanted) > MOST_SHARE * len(first_keys):
            return None
        places, constants, blank = json.loads(text)
        try:
            columns = _read_blocks(path, places, blocks[wanted], blocks[wanted + 1])
        except OSError:
            return None
        counts = blocks["row"][wanted + 1] - blocks["row"][wanted]
        for name, (dtype, value) in constants.items():
            columns[name] = np.full(counts.sum(), value, dtype)
        if (columns["message"] != blank).any():  # only the file has the texts of its messages
            return None
        starts, stops = (blocks["model"][ends].astype(np.intp) for ends in (wanted, wanted + 1))
        # Turn positions among the file's models into positions among the models that were read.
        columns["model"] = ranges(starts, stops - starts).searchsorted(columns["model"])
        runs = [Run(*run) for run in json.loads(self.runs)]
        own = {name: columns[name] for name in COLUMNS}
        own["message"] = np.zeros(len(own["model"]), np.uint8)
        return Records(columns["key"], Questions.from_bytes(self.questions), runs, [""], own)


def _read_blocks(
    path: Path, places: dict[str, tuple[str, int]], starts: np.ndarray, stops: np.ndarray
) -> dict[str, np.ndarray]:
    """The stored columns of some blocks. Raises `OSError` if a block fails its checksum.

    `starts` are those blocks' rows in the table of blocks, and `stops` are the rows after them.
    """
    columns, checksums = {}, [0] * len(starts)
    with path.open("rb", buffering=0) as file:
        for name, (dtype, offset) in places.items():
            edge = "model" if name == "key" else "row"  # keys go by model, the rest by record
            size = np.dtype(dtype).itemsize
            parts = []
            for start, stop in zip(starts[edge].tolist(), stops[edge].tolist(), strict=True):
                file.seek(offset + start * size)
                parts.append(file.read((stop - start) * size))
            checksums = list(map(zlib.crc32, parts, checksums))
            columns[name] = b"".join(parts)
    if checksums != starts["crc32"].tolist():
        raise OSError(f"a block of {path} fails its checksum")
    return {name: np.frombuffer(columns[name], dtype) for name, (dtype, _) in places.items()}
