"""`GET /query` and the list of sweeps, as the process that reads the store answers them.

These functions run in a process of their own (see `backend`), so that no query waits for a
computation. `paging` cuts the result into pages, and explains the snapshot that keeps them
consistent.
"""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from ....store import Store
from ....store.census import list_sweeps
from ....store.querying import Filters
from ....store.questions import Questions
from ..limits import Limits
from ..messages.formats import to_csv, to_json, warning_header
from ..messages.replies import StoredSweep
from ..messages.requests import QueryRequest


class Found(NamedTuple):
    """One page of a query's result, encoded in `body`.

    `total` counts the records of all pages. `following` has the parameters of the request that
    change for the next page, or is None on the last. `warning` is for the header `X-Warning`, and
    may be empty.
    """

    body: bytes
    total: int
    following: dict[str, int | str] | None
    warning: str


def load_libraries() -> None:
    """Import pandas in the reading process before its first query."""
    from . import paging  # noqa: F401


def with_names(request: QueryRequest, names: Mapping[str, str]) -> QueryRequest:
    """The request, with the ids of submitted sweeps replaced by their `names` in the store.

    A submitted sweep has an id of 16 hexadecimal digits (`jobs.job_id`), which the store does not
    know. Digits before an "@" are left alone, as they are part of a stored name such as
    "name@1a2b3c": a sweep that was given no name is named after its id.
    """

    def rename(text: str) -> str:
        return re.sub(r"\b[0-9a-f]{16}\b(?!@)", lambda id: names.get(id[0], id[0]), text)

    where = [rename(text) if re.match(r"(?i)\s*sweep\b", text) else text for text in request.where]
    return request.model_copy(update={"sweep": list(map(rename, request.sweep)), "where": where})


def query(store: Path, request: QueryRequest, names: Mapping[str, str], limits: Limits) -> Found:
    """One page of the records that a request selects, encoded for the reply."""
    from .paging import Pager

    def filters(request: QueryRequest) -> dict[str, Any]:
        paging = {"offset", "limit", "snapshot", "format"}
        return request.model_dump(exclude=paging, exclude_defaults=True)

    counted = "records, unless you filter them or give a limit and follow the pages"
    pager = Pager(
        Store(store),
        Filters.of(**filters(with_names(request, names))),
        # A snapshot is found again only by a request with the same store and filters.
        f"{store.absolute()} {filters(request)}",
        lambda count: limits.check("max_page", count, counted),
    )
    stop = None if request.limit is None else request.offset + request.limit
    rows = slice(request.offset, stop)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        page = pager.page(rows, request.snapshot)
    records = cast("list[dict[str, Any]]", page.rows.to_dict("records"))
    return Found(
        to_csv(records, list(page.rows.columns)) if request.format == "csv" else to_json(records),
        page.total,
        {"offset": rows.stop, "snapshot": page.snapshot} if page.snapshot else None,
        warning_header(str(warning.message) for warning in caught),
    )


def stored_sweeps(store: Path) -> list[StoredSweep]:
    """Describe each sweep in the store, the latest first."""
    return [
        StoredSweep(
            name=heading.sweep.name,
            points=size,
            parameters=list(heading.parameters),
            # A question's kind is (queue, measure, stat), and the queue is dropped here.
            statistics=list(
                dict.fromkeys(kind[1:] for kind in Questions.of(heading.questions).kinds)
            ),
            time_unit=heading.sweep.time_unit,
        )
        for heading, size in Store(store)._index.consult(list_sweeps)
    ]
