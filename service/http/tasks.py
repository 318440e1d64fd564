"""What the child processes do: a call of a workflow each, with its records as JSON."""

import json
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from ...engine.polling import PollingModel
from ...engine.recursion.threads import use_threads
from ...store import Store
from ...workflows import solving
from ...workflows.requests.request import Output, Tolerance
from ...workflows.sweeps.plan import Plan
from ..expressions import invert_formula
from ..output import Record, json_lines
from .limits import Limits
from .processes import sendable
from .requests import InvertRequest, QueryRequest
from .schema import EXAMPLES

if TYPE_CHECKING:
    from ...workflows.sweeps.tally import Tally

open_store = cache(Store)


def encode(records: Sequence[Record]) -> bytes:
    return "".join(json_lines(records)).encode()


def load_kernels() -> None:
    """On the very first run this compiles them, which no request should be charged for."""
    solving.solve(EXAMPLES["SolveRequest"]["model"])


def load_queries() -> None:
    import_module("...workflows.requests.querying", __package__)


def solve(
    store: Path, model: PollingModel, outputs: Sequence[Output], tolerance: Tolerance
) -> bytes:
    with use_threads(1):  # the workers share the cores
        return encode(solving.solve(model, outputs, store=open_store(store), **tolerance._asdict()))


def invert(request: InvertRequest) -> bytes:
    return encode(invert_formula(**request.model_dump()))


def query(store: Path, request: QueryRequest, limits: Limits) -> bytes:
    from ...workflows.requests import querying

    filters = request.model_dump(exclude={"offset", "limit"}, exclude_defaults=True)
    frame = querying.query(open_store(store), **filters)
    page = frame.iloc[request.offset :].iloc[: request.limit]
    limits.check("max_page", len(page), "records, unless you filter them or give limit and offset")
    return encode(page.to_dict("records"))


def sweep(connection: Connection, store: Path, request: str, name: str) -> None:
    """Sends its progress, and at last None or an exception. On SIGTERM it saves and returns."""
    from ...workflows.sweeps import sweeping
    from ..progress import stop_on_signals

    def report(tally: "Tally") -> None:
        keys = ("computed", "cached", "unstable", "failed", "flagged", "failure", "seconds_left")
        connection.send({key: getattr(tally, key) for key in keys})

    try:
        load_kernels()
        connection.send({})
        plan = Plan.parse(json.loads(request), name=name)
        with stop_on_signals() as stop:
            report(sweeping.sweep(plan, store=store, progress=report, stop=stop))
        if not stop.is_set():
            connection.send(None)
    except Exception as error:
        connection.send(sendable(error))
