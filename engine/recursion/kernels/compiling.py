"""Whether this process is held up by compilation, for those who show or watch its progress.

This module imports nothing heavy, so asking never loads Numba.
"""

from collections.abc import Iterator
from contextlib import contextmanager

_UNDER_WAY: list[object] = []  # appending and popping are safe in threads


def is_compiling() -> bool:
    """Tell whether a thread of this process compiles kernels, or waits for a process that does.

    Returns
    -------
    bool
        False while kernels are merely loaded from the disk.
    """
    return bool(_UNDER_WAY)


@contextmanager
def compiling() -> Iterator[None]:
    """Make `is_compiling` true within a block. Blocks may be nested, and may overlap."""
    _UNDER_WAY.append(None)
    try:
        yield
    finally:
        _UNDER_WAY.pop()
