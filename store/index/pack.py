"""A pack is a file of numbered pieces of bytes, each of which is read and checked on its own.

Index files and the outlines of queries are packs. A look-up reads a few pieces from each of several
index files. Merely opening those with HDF5 would take ten times as long as the whole look-up takes
here.

A pack consists of three numbers (`_START`), a header in JSON, a table with a row for each piece
(`_PIECE`), and the pieces.
"""

import hashlib
import json
import struct
import zlib
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

# The size of the header, the number of pieces, and one checksum of the header and the table.
_START = struct.Struct("<III")
_PIECE = np.dtype([("offset", "<u8"), ("size", "<u4"), ("crc32", "<u4")])


class BrokenIndexError(Exception):
    """The pack with this `name` cannot be read. An index file is then made again from the data."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Packer:
    """Builds a pack. Equal pieces, of which the axes of a grid give many, are stored once."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}

    def add(self, piece: bytes | np.ndarray) -> int:
        """Add a piece, and return the number under which `Pack` gives it back."""
        content = piece.tobytes() if isinstance(piece, np.ndarray) else piece
        return self._numbers.setdefault(content, len(self._numbers))

    def finish(self, header: dict[str, Any]) -> bytes:
        """The bytes of the whole pack, with this header."""
        table = np.zeros(len(self._numbers), _PIECE)
        table["size"] = list(map(len, self._numbers))
        table["offset"] = table["size"].cumsum() - table["size"]
        table["crc32"] = list(map(zlib.crc32, self._numbers))
        text = json.dumps(header, separators=(",", ":")).encode()
        front = text + table.tobytes()
        start = _START.pack(len(text), len(table), zlib.crc32(front))
        return b"".join([start, front, *self._numbers])


class Pack:
    """Reads a pack of `size` bytes from an open `stream`. It is not thread-safe.

    Everything that it returns has passed a checksum. Any failure raises `BrokenIndexError`.
    """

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
        """A hash that identifies the contents. It covers the header and the pieces' checksums."""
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
