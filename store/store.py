"""`Store`, the public face of a directory of results.

Its methods only check their arguments and pass them on. See `querying` for queries, `census` for
`info`, and `upkeep` for `verify`, `compact` and `merge`. Results are added through `cache`.
"""

import json
import os
import re
from pathlib import Path
from typing import Any, Literal

from . import upkeep
from .cache import Cache
from .census import take_census
from .directory import Directory
from .filters import Where
from .index.folder import Index
from .layout import Reader
from .querying import Filters, Names, select

# An index entry has this many hexadecimal digits (44 bits) of a model's key.
INDEXED_DIGITS = 11


class Store:
    """A directory of results, which any number of threads, processes and hosts may use at once.

    Parameters
    ----------
    path
        The directory. It is made when something is first written to it.

    Examples
    --------
    >>> import tempfile
    >>> import qinvert as qi
    >>> store = qi.Store(tempfile.mkdtemp())
    >>> model = qi.PollingModel.mg1(0.5, qi.Exponential(1.0))
    >>> grid = {"Q1.arrival_rate": [0.2, 0.5, 0.8]}
    >>> _ = qi.sweep({"model": model, "grid": grid, "outputs": {"stats": "mean"}}, store=store)
    >>> store.query("Q1.arrival_rate>0.3")["value"].round(6).tolist()
    [1.0, 4.0]
    >>> store.info()["records"]
    3
    """

    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self.path = Path(path).expanduser().absolute()
        self._index = Index(Directory(self.path))
        self._cache = Cache(self._index)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def __reduce__(self) -> tuple[type["Store"], tuple[Path]]:
        return Store, (self.path,)

    def query(
        self,
        where: Where = None,
        *,
        sweep: Names = None,
        measure: Names = None,
        queue: Names = None,
        stat: Names = None,
        format: Literal["pandas", "xarray", "records"] = "pandas",
    ) -> Any:
        """The records that pass all filters. It may be called while sweeps write.

        If no point or question passes, a warning says which values are nearest. To have a missing
        point computed, call ``qinvert.query(store, ..., compute=True)``.

        Parameters
        ----------
        where
            A condition such as ``"Q1.service.mean<=1"``, or a list of them, or a mapping from
            columns to a value, a list of values, or ``slice(low, high)`` with both ends included.
        sweep, measure, queue, stat
            A name, or a list of names.
        format
            What to return.

        Returns
        -------
        pandas.DataFrame, xarray.Dataset or list of dict
            A row for each record at each point, with its error and with the `algorithm`, `atol`
            and `rtol` that computed it. A Dataset holds one sweep, over its parameters.
        """
        from .frames import to_frame, to_records

        if format not in ("pandas", "xarray", "records"):
            raise ValueError(f"format must be 'pandas', 'xarray' or 'records', not {format!r}")
        filters = Filters.of(where, sweep=sweep, measure=measure, queue=queue, stat=stat)
        frame = to_frame(select(self._existing(), filters))
        if format == "xarray":
            from .labelled import to_dataset

            return to_dataset(frame)
        return list(to_records(frame)) if format == "records" else frame

    def info(self) -> dict[str, Any]:
        """What the store holds. Unlike `verify`, this checks only the files that were touched.

        Returns
        -------
        dict
            The counts of `files`, `bytes`, `models` and `records`, and of the records that are
            `ok`, `unstable` and `failed`; the `sweeps`; the tolerances and versions of all `runs`;
            and the names of the `damaged` and `unreadable` files.
        """
        return take_census(self._existing())

    def model(self, key: str) -> dict[str, Any]:
        """A stored model.

        Parameters
        ----------
        key
            The beginning of its key, as the `model` column of a query shows it.

        Returns
        -------
        dict
            The contents of its model file.
        """
        index, start = self._existing(), key.strip().lower().encode()

        def read(reader: Reader) -> list[str]:
            # Two matches are enough to tell that the beginning is ambiguous.
            keys = reader.keys[reader.keys.searchsorted(start) :][:2].tolist()
            keys = [own for own in keys if own.startswith(start)]
            return list(map(reader.models().__getitem__, keys)) if keys else []

        others = set[str]()  # the files to skip, which the index can name only for enough digits
        if re.fullmatch(rb"[0-9a-f]{%d,32}" % INDEXED_DIGITS, start):
            others = index.consult(lambda view: view.files_without(start.ljust(32, b"0")))
        texts = {text for found in index.directory.scan(read, skip=others) for text in found}
        if len(texts) != 1:
            count = "several models in the store have" if texts else "no model in the store has"
            raise ValueError(f"{count} a key that begins {key!r}")
        return dict(json.loads(texts.pop()))

    def verify(self) -> list[str]:
        """Check every byte of the results, and set damaged files aside in the folder `damaged`.

        Returns
        -------
        list of str
            The names of the files that cannot be read, and of all that are in that folder.
        """
        return upkeep.verify(self._existing().directory)

    def compact(self) -> int:
        """Drop what a newer algorithm has replaced, join small files, and make the index anew.

        It is safe at any time. A store stays quick without it, as writers join their files.

        Returns
        -------
        int
            How many files fewer there are.
        """
        return upkeep.compact(self._existing())

    def merge(self, *others: "str | os.PathLike[str]") -> int:
        """Add all that other stores hold.

        Parameters
        ----------
        *others
            Stores or their directories. They stay as they are.

        Returns
        -------
        int
            The number of files copied.
        """
        sources = [Store(other)._existing().directory for other in others]
        self._index.directory.prepare()
        return sum(upkeep.merge(self._index, source) for source in sources)

    def export(
        self,
        path: "str | os.PathLike[str]",
        where: Where = None,
        *,
        sweep: Names = None,
        measure: Names = None,
        queue: Names = None,
        stat: Names = None,
    ) -> list[str]:
        """Write what `query` finds to one HDF5 file that xarray opens.

        Parameters
        ----------
        path
            The file, which appears whole or not at all.
        where, sweep, measure, queue, stat
            The filters of `query`.

        Returns
        -------
        list of str
            The names of the groups, if there are several sweeps and so each has one.
        """
        from .labelled import to_dataset, write_dataset

        filters = Filters.of(where, sweep=sweep, measure=measure, queue=queue, stat=stat)
        where, named = filters.where, dict(filters.named)
        frame = self.query(where, **named, format="pandas")
        if frame.empty:
            raise ValueError(f"there are no such records in {self.path}, so nothing was exported")
        if frame["sweep"].nunique() == 1:
            datasets = {"": to_dataset(frame)}
        else:
            datasets = {
                name: self.query(where, **named | {"sweep": name}, format="xarray")
                for name in frame["sweep"].unique()
            }
        write_dataset(datasets, Path(path))
        return [name for name in datasets if name]

    def _existing(self) -> Index:
        """The store's index. Raises `FileNotFoundError` if the directory does not exist."""
        self._index.directory.require()
        return self._index
