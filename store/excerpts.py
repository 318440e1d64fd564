"""The records of a few models from a large data file, without reading the rest of it.

A file's own checksums cover whole columns. So the index keeps a guide to each large file, which
says where its columns lie, and has a checksum for each block of a few models. An excerpt that
fails in any way is given up, and the file is read whole, which also deals with damage.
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

# A file of fewer records is read whole about as quickly, and gets no guide.
FEWEST_RECORDS = 10_000
# A block has about so many records. Smaller blocks make excerpts shorter and guides longer.
BLOCK_RECORDS = 128
# An excerpt is quicker than the whole file if it takes at most this share of the blocks.
MOST_SHARE = 1 / 5

# A block's first key, model and row. One more row of the table marks the end of the last block.
_BLOCK = np.dtype([("key", "<u8"), ("model", "<u4"), ("row", "<u4"), ("crc32", "<u4")])


def draw_guide(reader: Reader) -> bytes:
    """A line of JSON with the place or the one value of each column, and then the blocks.

    The line also has the position of the empty message.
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
    models = np.append(np.arange(0, count, max(1, BLOCK_RECORDS * count // len(records))), count)
    blocks = np.zeros(len(models), _BLOCK)
    blocks["model"], blocks["row"] = models, records["model"].astype(np.intp).searchsorted(models)
    blocks["key"][:-1] = leading(records.keys[models[:-1]])
    checksums = [0] * (len(blocks) - 1)
    for name, column in stored.items():
        edges = (blocks["model" if name == "key" else "row"] * column.itemsize).tolist()
        content = column.view(np.uint8).data
        parts = (content[start:stop] for start, stop in pairwise(edges))
        checksums = list(map(zlib.crc32, parts, checksums))
    blocks["crc32"][:-1] = checksums
    blank = list(records.messages).index("") if "" in records.messages else -1
    return json.dumps([places, constants, blank]).encode() + b"\n" + blocks.tobytes()


class Guide(NamedTuple):
    """What the index keeps of one file: the result of `draw_guide`, its runs and its questions."""

    blocks: bytes
    runs: bytes
    questions: bytes

    def excerpt(self, path: Path, keys: np.ndarray) -> Records | None:
        """Some of the file's records, with all those of `keys`. None if it must be read whole."""
        text, _, table = self.blocks.partition(b"\n")
        blocks = np.frombuffer(table, _BLOCK)
        firsts, sought = blocks["key"][:-1], leading(keys)
        # A key that begins like the first of a block may also end the block before.
        sides = [firsts.searchsorted(sought, side) for side in ("left", "right")]
        wanted = np.unique(np.concatenate(sides).clip(min=1) - 1)
        if len(wanted) > MOST_SHARE * len(firsts):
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
        columns["model"] = ranges(starts, stops - starts).searchsorted(columns["model"])
        runs = [Run(*run) for run in json.loads(self.runs)]
        own = {name: columns[name] for name in COLUMNS}
        own["message"] = np.zeros(len(own["model"]), np.uint8)
        return Records(columns["key"], Questions.from_bytes(self.questions), runs, [""], own)


def _read_blocks(
    path: Path, places: dict[str, tuple[str, int]], starts: np.ndarray, stops: np.ndarray
) -> dict[str, np.ndarray]:
    """The stored columns from each of `starts` up to its stop. Raises `OSError` on damage."""
    columns, checksums = {}, [0] * len(starts)
    with path.open("rb", buffering=0) as file:
        for name, (dtype, offset) in places.items():
            edge, size = "model" if name == "key" else "row", np.dtype(dtype).itemsize
            parts = []
            for start, stop in zip(starts[edge].tolist(), stops[edge].tolist(), strict=True):
                file.seek(offset + start * size)
                parts.append(file.read((stop - start) * size))
            checksums = list(map(zlib.crc32, parts, checksums))
            columns[name] = b"".join(parts)
    if checksums != starts["crc32"].tolist():
        raise OSError(f"a block of {path} fails its checksum")
    return {name: np.frombuffer(columns[name], dtype) for name, (dtype, _) in places.items()}
