"""What goes wrong with a store."""


class StoreError(OSError):
    """A store cannot be read or written. The message names the cause."""


class NewerFormatError(StoreError, ValueError):
    """A later release wrote a file of the store, in a format that this one does not know."""


class DamagedFileWarning(UserWarning):
    """A file failed its checksum and was set aside. The rest of the store is unharmed."""
