"""Reading results back from a store."""

from typing import Any

from ...engine.transforms.measures import MEASURE_NAMES
from ...store.filters import Where, several
from .caching import StoreLike, open_store


def query(store: StoreLike, where: Where = None, **options: Any) -> Any:
    """`Store.query` of a store or its directory."""
    if options.get("measure") is not None:
        options["measure"] = list(map(_stored_name, several(options["measure"])))
    return open_store(store).query(where, **options)


def _stored_name(measure: object) -> str:
    """A store knows `lead_time` only as `sojourn_time`."""
    name, at, period = str(measure).partition("@")
    return (MEASURE_NAMES.get(name) or name) + at + period
