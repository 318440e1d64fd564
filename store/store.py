"""The store as users hold it."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from . import upkeep
from .cache import Cache
from .census import take_census
from .directory import Directory
from .filters import Where, several
from .index.shelf import Index
from .layout import Reader
from .selection import select

Names = str | Iterable[str] | None


class Store:
    """A directory of results, which any number of threads, processes and hosts may use at once.

    The directory is made when something is first written to it.
    """

    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self.path = Path(path).expanduser().absolute()
        self._directory = Directory(self.path)
        self._index = Index(self._directory)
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

        Args:
            where: a condition such as "Q1.service.mean<=1", or a list of them, or a mapping from
                columns to a value, a list of values, or `slice(low, high)` with both ends included.
            sweep, measure, queue, stat: a name, or a list of names.
            format: a `DataFrame`, dicts, or for one sweep a `Dataset` over its parameters.
        """
        from .frames import to_frame, to_records

        if format not in ("pandas", "xarray", "records"):
            raise ValueError(f"format must be 'pandas', 'xarray' or 'records', not {format!r}")
        where = where if isinstance(where, str | Mapping | None) else list(where)
        named = {"sweep": sweep, "measure": measure, "queue": queue, "stat": stat}
        named = {name: None if given is None else several(given) for name, given in named.items()}
        frame = to_frame(select(self._existing(), where, named)[1])
        if format == "xarray":
            from .labelled import to_dataset

            return to_dataset(frame)
        return list(to_records(frame)) if format == "records" else frame

    def info(self) -> dict[str, Any]:
        """Its counts of files, models and records, its sweeps, tolerances and faulty files."""
        return take_census(self._existing())

    def model(self, key: str) -> dict[str, Any]:
        """The model with this key, as the `model` column of a query shows it."""
        start = key.strip().lower().encode()

        def read(reader: Reader) -> list[str]:
            keys = [own for own in reader.keys.tolist() if own.startswith(start)]
            return list(map(reader.models().__getitem__, keys)) if keys else []

        texts = {text for found in self._existing().directory.scan(read) for text in found}
        if len(texts) != 1:
            raise ValueError(f"{len(texts)} models in the store have a key that begins {key!r}")
        return dict(json.loads(texts.pop()))

    def verify(self) -> list[str]:
        """Check every byte, and set damaged files aside in the folder `damaged`.

        Returns the names of the files that cannot be read, and of all that are in that folder.
        """
        return upkeep.verify(self._existing().directory)

    def compact(self) -> int:
        """Join small files into large ones, which is safe at any time. Returns how many fewer."""
        return upkeep.compact(self._existing())

    def merge(self, *others: "str | os.PathLike[str]") -> int:
        """Add all that `others` hold. Returns the number of files copied."""
        sources = [Store(other)._existing().directory for other in others]
        self._directory.prepare()
        return sum(upkeep.merge(self._index, source) for source in sources)

    def export(
        self, path: "str | os.PathLike[str]", where: Where = None, **named: Any
    ) -> list[str]:
        """Write what `query` finds with these filters to one HDF5 file that xarray opens.

        Several sweeps each get a group, and the names of those groups are returned.
        """
        from .labelled import to_dataset, write_dataset

        where = where if isinstance(where, str | Mapping | None) else list(where)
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
        self._directory.require()
        return self._index
