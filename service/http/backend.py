"""How a request is answered: from memory, else from the store, else by a worker process.

The event loop only looks in memory. Requests are checked in threads, and computed in processes.
"""

import asyncio
import hashlib
import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...engine.files import ModelOptions
from ...engine.polling import PollingModel
from ...store import Store
from ...store.naming import lasting_name
from ...workflows.requests.request import Output, Tolerance, count_values, parse_outputs
from ...workflows.solving import look_up
from ...workflows.sweeps.heading import sweep_in
from ...workflows.sweeps.plan import Plan
from ..expressions import read_formula
from .limits import Limits
from .messages.formats import to_json
from .messages.replies import ModelReading, StoredSweep, SweepStatus
from .messages.requests import (
    CapacityRequest,
    InvertRequest,
    ModelRequest,
    QueryRequest,
    SolveRequest,
    StockRequest,
    SweepRequest,
    parse_body,
)
from .work import decisions, queries, reading, tasks
from .work.jobs import SweepJob, SweepJobs, job_id
from .work.memory import AnswerCache
from .work.processes import Child
from .work.workers import Workers

# A checked request to /solve, as the arguments of `tasks.solve`.
Solvable = tuple[PollingModel, Sequence[Output], Tolerance]

# For each decision that a route can ask for: the class of its request, and what a worker runs.
_DECISIONS: dict[str, tuple[type[ModelRequest], Callable[[Any], bytes]]] = {
    "capacity": (CapacityRequest, decisions.capacity),
    "stock": (StockRequest, decisions.stock),
    "order": (ModelRequest, decisions.order),
    "empty setups": (ModelRequest, decisions.empty_setups),
}


class Backend:
    """Answers the requests of the routes, from the store at `path` and its own processes.

    The processes start at once, and `close` ends them.
    """

    def __init__(self, path: Path, workers: int, limits: Limits) -> None:
        self.limits = limits
        self._path, self._store = path, Store(path)
        self._answers = AnswerCache()
        self.jobs = SweepJobs(path / "jobs", limits, self._start_sweep)
        self.computers = Workers(workers, limits, tasks.load_kernels)
        # A process of its own, so that no query waits for a computation.
        self._reader = Workers(1, limits, queries.load_libraries)

    def close(self) -> None:
        self.computers.close()
        self._reader.close()
        self.jobs.close()

    async def solve(self, body: bytes) -> bytes:
        """The records for a request, as JSON.

        Memory is asked twice: for these very bytes, and then in `_solve` for what they mean.
        """
        return await self._answers.get(_key("solve", body), partial(self._solve, body))

    async def invert(self, body: bytes) -> bytes:
        return await self._answers.get(_key("invert", body), partial(self._invert, body))

    async def decide(self, decision: str, body: bytes) -> bytes:
        """Answer a request for a `decision`, which is a key of `_DECISIONS`."""
        return await self._answers.get(_key(decision, body), partial(self._decide, decision, body))

    async def read(self, content: bytes, name: str, options: ModelOptions) -> ModelReading:
        return await self._reader.run(partial(reading.read, content, name, self.limits, options))

    async def stored_sweeps(self) -> list[StoredSweep]:
        return await self._reader.run(partial(queries.stored_sweeps, self._path))

    async def query(self, request: QueryRequest) -> queries.Found:
        names = await asyncio.to_thread(self.jobs.stored_names)
        call = partial(queries.query, self._path, request, names, self.limits)
        return await self._reader.run(call)

    def submit(self, body: bytes) -> SweepStatus:
        """Check a sweep against the limits, and queue it."""
        data = parse_body(body)
        SweepRequest.parse(data).check_queues(self.limits)
        id = job_id(data)
        plan = Plan.parse(data, name=id)
        self.limits.check("max_grid", plan.size, "points in the grid")
        self.limits.check("max_points", len(plan.questions), "values asked of each model")
        self.limits.check("max_sweep_records", plan.size * len(plan.questions), "records")
        status = SweepStatus(id=id, name=plan.name, total=plan.size)
        return self.jobs.submit(data, status, lasting_name(sweep_in(self._store._cache, plan)))

    def _start_sweep(self, job: SweepJob) -> Child:
        return Child(tasks.sweep, self._path, job.request, job.status.name)

    async def _solve(self, body: bytes) -> bytes:
        key, solvable = await asyncio.to_thread(self._read_solve, body)
        return await self._answers.get(key, partial(self._recall_or_solve, solvable))

    def _read_solve(self, body: bytes) -> tuple[bytes, Solvable]:
        """Check a request, and give it a key that is the same however the request is spelt."""
        request = SolveRequest.parse(parse_body(body))
        request.check_queues(self.limits)
        model = PollingModel.from_dict(request.model)
        outputs = parse_outputs(request.outputs, model.time_unit)
        self.limits.check("max_points", count_values(outputs, model.names), "values asked for")
        tolerance = Tolerance.of(request.atol, request.rtol, request.method, model._system)
        meaning = [model.to_dict(), [vars(output) for output in outputs], tolerance]
        key = _key("records", json.dumps(meaning, sort_keys=True).encode())
        return key, (model, outputs, tolerance)

    async def _recall_or_solve(self, solvable: Solvable) -> bytes:
        stored = await asyncio.to_thread(self._recall, *solvable)
        return stored or await self.computers.run(partial(tasks.solve, self._path, *solvable))

    def _recall(
        self, model: PollingModel, outputs: Sequence[Output], tolerance: Tolerance
    ) -> bytes | None:
        records = look_up(model, outputs, store=self._store, **tolerance._asdict())
        return None if records is None else to_json(records, model.time_unit)

    async def _decide(self, decision: str, body: bytes) -> bytes:
        kind, work = _DECISIONS[decision]
        request = await asyncio.to_thread(lambda: kind.parse(parse_body(body)))
        request.check_queues(self.limits)
        return await self.computers.run(partial(work, request))

    async def _invert(self, body: bytes) -> bytes:
        request = await asyncio.to_thread(self._read_invert, body)
        work = partial(self.computers.run, partial(tasks.invert, request))
        return await self._answers.get(_key("inverse", repr(request).encode()), work)

    def _read_invert(self, body: bytes) -> InvertRequest:
        request = InvertRequest.parse(parse_body(body))
        self.limits.check("max_points", len(request.at), "points")
        # A mistake need not wait for a worker.
        read_formula(request.formula, request.let, request.kind)
        return request


def _key(kind: str, content: bytes) -> bytes:
    return kind.encode() + hashlib.sha256(content).digest()
