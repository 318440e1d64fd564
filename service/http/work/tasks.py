"""What the child processes do: a call of a workflow each, with its records as JSON."""

import json
from collections.abc import Sequence
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from ....engine.polling import PollingModel
from ....engine.recursion.threads import use_threads
from ....store import Store
from ....workflows import solving
from ....workflows.requests.request import Output, Tolerance
from ....workflows.sweeps.plan import Plan
from ...expressions import invert_formula
from ..messages.formats import to_json
from ..messages.requests import InvertRequest
from ..messages.schema import EXAMPLES
from .processes import sendable

if TYPE_CHECKING:
    from ....workflows.sweeps.tally import Tally

# A process keeps one `Store` for each path, and with it the files that it has read lately.
open_store = cache(Store)


def load_kernels() -> None:
    """Load the kernels, or compile them on the first run, before any request's time counts."""
    from ....engine.recursion.parameters import load_every_family  # the server needs no Numba

    solving.solve(EXAMPLES["SolveRequest"]["model"])
    load_every_family()


def solve(
    store: Path, model: PollingModel, outputs: Sequence[Output], tolerance: Tolerance
) -> bytes:
    with use_threads(1):  # the workers share the cores
        records = solving.solve(model, outputs, store=open_store(store), **tolerance._asdict())
    return to_json(records, model.time_unit)


def invert(request: InvertRequest) -> bytes:
    return to_json(invert_formula(**request.model_dump()))


def sweep(connection: Connection, store: Path, request: str, name: str) -> None:
    """Run a sweep, and send its progress over `connection`.

    The last message is None if the sweep is done, or else an exception. On SIGTERM the sweep saves
    its work and returns.
    """
    from ....workflows.sweeps import sweeping
    from ...progress import stop_on_signals

    def report(tally: "Tally") -> None:
        keys = ("computed", "cached", "unstable", "failed", "flagged", "failure", "seconds_left")
        connection.send({key: getattr(tally, key) for key in keys})

    try:
        load_kernels()
        connection.send({})  # no progress yet, but the sweep's time limit counts from here
        plan = Plan.parse(json.loads(request), name=name)
        with stop_on_signals() as stop:
            report(sweeping.sweep(plan, store=store, progress=report, stop=stop))
        if not stop.is_set():
            connection.send(None)
    except Exception as error:
        connection.send(sendable(error))
