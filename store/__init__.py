"""Results in a directory of HDF5 files: write, look up, query and export. Knows no queues."""

from .errors import DamagedFileWarning, StoreError
from .store import Store

__all__ = ["DamagedFileWarning", "Store", "StoreError"]
