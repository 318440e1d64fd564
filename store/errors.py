"""The exceptions and warnings of a store."""

import sys
import warnings


class StoreError(OSError):
    """A store cannot be read or written. The message names the cause. It is an `OSError`.

    Examples
    --------
    >>> import qinvert as qi
    >>> store = qi.Store("results")
    >>> records = qi.solve("examples/two_queues.toml", store=store)
    >>> try:
    ...     store.export("examples/two_queues.toml/all.h5")
    ... except qi.StoreError as error:
    ...     print(error)
    cannot write examples/two_queues.toml/all.h5: Not a directory
    """


class UnwritableError(StoreError):
    """Nothing can be added to a store, as it is full or read-only."""


class NewerFormatError(StoreError, ValueError):
    """A later release wrote a file of the store, in a format that this one does not know."""


class DamagedFileWarning(UserWarning):
    """A file failed its checksum, or cannot be read. The rest of the store is unharmed."""


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning, which Python attributes to the nearest line outside this package's root."""
    ours = {__name__.partition(".")[0], "contextlib"}
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
