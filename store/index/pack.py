"""The container of an index file: numbered pieces of bytes, each read and checked on its own.

A look-up reads a few pieces from each of several such files. HDF5 would take ten times as long to
open them as this takes to answer.
"""

import hashlib
import json
import struct
import zlib
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

# The file begins with the size of its JSON header, the number of pieces, and a checksum of the
# header and the table of pieces, which follow.
_START = struct.Struct("<III")
_PIECE = np.dtype([("offset", "<u8"), ("size", "<u4"), ("crc32", "<u4")])


class BrokenIndexError(Exception):
    """The index file of this name cannot be read. What it said is found again in the data."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Packer:
    """Collects pieces. Equal ones, as the axes of a grid give many, are kept once."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}

    def add(self, piece: bytes | np.ndarray) -> int:
        """The number by which `Pack` gives the piece back."""
        content = piece.tobytes() if isinstance(piece, np.ndarray) else piece
        return self._numbers.setdefault(content, len(self._numbers))

    def finish(self, header: dict[str, Any]) -> bytes:
        """The whole file."""
        table = np.zeros(len(self._numbers), _PIECE)
        table["size"] = list(map(len, self._numbers))
        table["offset"] = table["size"].cumsum() - table["size"]
        table["crc32"] = list(map(zlib.crc32, self._numbers))
        text = json.dumps(header, separators=(",", ":")).encode()
        front = text + table.tobytes()
        start = _START.pack(len(text), len(table), zlib.crc32(front))
        return b"".join([start, front, *self._numbers])


class Pack:
    """An open file of `size` bytes, for one thread. All that it gives has passed a checksum."""

    def __init__(self, name: str, stream: BinaryIO, size: int) -> None:
        self.name, self.size, self._stream = name, size, stream
        text_size, count, checksum = _START.unpack(self._read(0, _START.size))
        front = self._read(_START.size, text_size + count * _PIECE.itemsize, checksum)
        if not text_size:  # a power cut may leave zeros, and the checksum of nothing is zero
            raise BrokenIndexError(name)
        self.header: dict[str, Any] = json.loads(front[:text_size])
        self._table = np.frombuffer(front, _PIECE, offset=text_size)
        self._start = _START.size + len(front)

    def digest(self) -> str:
        """A name that tells it from a pack with other contents."""
        return hashlib.sha256(self._read(0, self._start)).hexdigest()[:32]

    def piece(self, number: int) -> bytes:
        offset, size, checksum = self._table.item(number)
        return self._read(self._start + offset, size, checksum)

    def array(self, number: int, dtype: DTypeLike) -> np.ndarray:
        return np.frombuffer(self.piece(number), dtype)

    def _read(self, offset: int, size: int, checksum: int | None = None) -> bytes:
        if offset + size > self.size:
            raise BrokenIndexError(self.name)
        try:
            self._stream.seek(offset)
            content = self._stream.read(size)
        except OSError as error:  # such as a file that another host has deleted
            raise BrokenIndexError(self.name) from error
        if len(content) < size or checksum not in (None, zlib.crc32(content)):
            raise BrokenIndexError(self.name)
        return content
