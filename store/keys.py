"""The key of a model: the first 32 hexadecimal digits of the SHA-256 of its text.

Data files hold a key as 32 ASCII bytes (`KEY`). The index packs it into 16 bytes (`PACKED_KEY`).
For sorting and searching, its first 16 digits serve as one 64-bit number (`leading`).
"""

import binascii
import hashlib

import numpy as np

KEY = np.dtype("S32")
PACKED_KEY = np.dtype("V16")


def key_of(text: str) -> bytes:
    """The key of the model that `text` describes."""
    return hashlib.sha256(text.encode()).hexdigest()[: KEY.itemsize].encode()


def packed(keys: np.ndarray) -> np.ndarray:
    """An array of plain keys as packed keys, which have two digits in each byte."""
    return np.frombuffer(binascii.unhexlify(keys.tobytes()), PACKED_KEY)


def unpacked(keys: np.ndarray) -> np.ndarray:
    """The inverse of `packed`."""
    return np.frombuffer(binascii.hexlify(keys.tobytes()), KEY)


def leading(keys: np.ndarray) -> np.ndarray:
    """The first 16 digits of plain or packed keys as numbers, which sort as the keys do."""
    halves = (packed(keys) if keys.dtype == KEY else np.ascontiguousarray(keys)).view(">u8")
    return halves[::2].astype(np.uint64)


def distinct_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted keys without repeats, and the position among those of each of `keys`.

    The result is that of `np.unique`. But this sorts numbers, which is several times as fast as
    sorting text.
    """
    numbers = leading(keys)
    order = numbers.argsort()
    ranked = keys[order]
    repeats = np.flatnonzero(np.diff(numbers[order]) == 0) + 1
    if (ranked[repeats] != ranked[repeats - 1]).any():  # two keys differ only in their last half
        return np.unique(keys, return_inverse=True)
    is_first = np.ones(len(keys), bool)
    is_first[repeats] = False
    places = np.empty(len(keys), np.intp)
    places[order] = is_first.cumsum() - 1
    return (ranked[is_first] if len(repeats) else ranked), places
