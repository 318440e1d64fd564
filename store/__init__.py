"""The store: results in a directory of HDF5 files, which can be added, looked up and queried.

This package knows nothing of polling. It uses these terms throughout:

- A model is a text, and its key is the hash of that text.
- A question is a tuple (queue, measure, stat, at). A record answers one question about one model.
- A run is the algorithm's version and the tolerance with which records were computed.
- A sweep is a list of points. A point has parameter values and the key of a model. A data file
  "lists" a point if it holds that entry. The point's records may be in any file.
- The index says in which data files a model or a point is. It can always be made again from them.

The modules, by task:

- Data in memory: `tables`, `questions`, `keys` and `arrays`.
- Data on disk: `layout` (one file), `directory` (all files), `files`, `pieces` and `index`.
- Reading records: `gathering` and `excerpts`.
- Serving sweeps and `solve`: `cache` and `listing`.
- Queries: `querying`, `filters`, `naming`, `selection`, `nearest` and `gaps`. Their results become
  tables in `frames`, arrays in `labelled`, and pages in `outline` and `coverage`.
- Maintenance: `tidying`, `upkeep` and `census`.

`store` holds the public class. docs/store-format.md describes the files.
"""

from .errors import DamagedFileWarning, StoreError
from .store import Store

__all__ = ["DamagedFileWarning", "Store", "StoreError"]
