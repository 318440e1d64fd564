"""Reading results back from a store."""

from typing import Any

from ...store.filters import Where
from .caching import StoreLike, open_store


def query(store: StoreLike, where: Where = None, **options: Any) -> Any:
    """`Store.query` of a store or its directory."""
    return open_store(store).query(where, **options)
