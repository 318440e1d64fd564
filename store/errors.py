"""What goes wrong with a store."""


class StoreError(OSError):
    """A store cannot be read or written. The message names the cause."""


class UnwritableError(StoreError):
    """Nothing can be added to a store, as it is full or read-only."""


class NewerFormatError(StoreError, ValueError):
    """A later release wrote a file of the store, in a format that this one does not know."""


class DamagedFileWarning(UserWarning):
    """A file failed its checksum, or cannot be read. The rest of the store is unharmed."""
