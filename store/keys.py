"""Models' keys: 32 hexadecimal digits in the data files, and shorter forms of them."""

import binascii
import hashlib

import numpy as np

KEY = np.dtype("S32")
PACKED_KEY = np.dtype("V16")


def key_of(text: str) -> bytes:
    """The key of the model that `text` describes."""
    return hashlib.sha256(text.encode()).hexdigest()[: KEY.itemsize].encode()


def packed(keys: np.ndarray) -> np.ndarray:
    """With two digits to a byte."""
    return np.frombuffer(binascii.unhexlify(keys.tobytes()), PACKED_KEY)


def unpacked(keys: np.ndarray) -> np.ndarray:
    """The inverse of `packed`."""
    return np.frombuffer(binascii.hexlify(keys.tobytes()), KEY)


def leading(keys: np.ndarray) -> np.ndarray:
    """The first 16 digits of plain or packed keys as numbers, which sort as the keys do."""
    halves = (packed(keys) if keys.dtype == KEY else np.ascontiguousarray(keys)).view(">u8")
    return halves[::2].astype(np.uint64)


def distinct_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys in rising order without repeats, and the position there of each of `keys`.

    This is `np.unique`, which is several times slower on text than on numbers.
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
