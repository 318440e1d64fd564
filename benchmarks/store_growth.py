"""Whether a question to a store costs what its answer costs, however large the store is.

    python benchmarks/store_growth.py [FOLDER]

It makes stores of 10⁶ and 10⁷ records, as one sweep and as a job array leave them, and of 30 and
300 sweeps. That takes some minutes and 2 GB, in FOLDER if you want to use them again.

Each time is the least processor time among new processes, without their imports. If DuckDB is
installed (`pip install duckdb`), it answers the same queries from one Parquet file.
"""

import subprocess
import sys
import time
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import compared, peak_megabytes, table

from large_stores import MEAN, OUTPUTS, RATE, plan_of, pretend, size_of

import qinvert as qi

PROCESSES = 3
SHARD_POINTS = 1000
POINT, SLICE = {MEAN: 0.51, RATE: 0.12}, {RATE: 0.12}
SLAB = {MEAN: slice(0.51, 0.519)}


def one_sweep(store, size):
    pretend(plan_of("grid", 100 * size, 1000), store)


def job_array(store, size):
    shards = 11 * size - 1  # so that each shard has points all over the grid
    for shard in range(1, shards + 1):
        pretend(plan_of("grid", 100 * size, 1000), store, (shard, shards))


def many_sweeps(store, size):
    for k in range(30 * size):
        pretend(plan_of(f"grid{k}", 21, 300, round(0.5 + 0.021 * k, 3)), store)


KINDS = {"one sweep": one_sweep, "a job array": job_array, "30 or 300 sweeps": many_sweeps}


def cached_solve(store):
    first, second = plan_of("", 1, 1)["model"].queues
    queues = [
        replace(first, service=qi.Exponential(POINT[MEAN])),
        replace(second, arrival_rate=POINT[RATE]),
    ]
    model, before = qi.PollingModel(queues), set(store.iterdir())
    yield
    qi.solve(model, OUTPUTS, store=store)
    yield
    assert set(store.iterdir()) == before, "the answer was not in the store"


def shard_start(store):
    """Until a shard of new points, which lie among the stored ones, has its first batch to do."""
    from qinvert.workflows.sweeps import driver

    class BegunError(Exception):
        pass

    def begin(*_):
        raise BegunError

    name = "grid0" if "sweeps" in store.name else "grid"
    plan = plan_of(name, 1000, 1000)
    plan["grid"][RATE] = {"start": 0.10005, "stop": 0.19995, "step": 0.0001}
    driver.Driver._submit = begin
    yield
    try:
        qi.sweep(plan, store=store, shard=(7, 10**6 // SHARD_POINTS + 1))
    except BegunError:
        yield


def asking(ask):
    def steps(store):
        yield
        assert len(ask(store))
        yield

    return steps


def first_page(store):
    from qinvert.service.http.limits import Limits
    from qinvert.service.http.messages.requests import QueryRequest
    from qinvert.service.http.work import paging, queries

    with TemporaryDirectory() as scratch:
        paging.private_folder = lambda: Path(scratch)
        yield
        assert queries.query(store, QueryRequest(limit=10), {}, Limits()).following
        yield


def duck(where):
    def steps(store):
        import duckdb

        tests = [
            f'"{name}" between {at.start} and {at.stop}'
            if isinstance(at, slice)
            else f'"{name}" = {at}'
            for name, at in where.items()
        ]
        connection = duckdb.connect()
        connection.sql("select 1").df()
        yield
        text = f"select * from '{store}.parquet' where {' and '.join(tests)}"
        assert len(connection.sql(text).df())
        yield

    return steps


QUERIES = {"one point": POINT, "one rate at every mean": SLICE, "ten means at every rate": SLAB}
WORKS = {
    **{name: asking(lambda s, where=where: qi.query(s, where)) for name, where in QUERIES.items()},
    **{f"DuckDB: {name}": duck(where) for name, where in QUERIES.items()},
    "a cached solve": cached_solve,
    "a shard's start": shard_start,
    "info": asking(lambda store: qi.Store(store).info()),
    "the first page of all": first_page,
}


def measure(work, store):
    """In this process. A work yields as its timed part begins, and as it ends."""
    for module in ("store.frames", "workflows.sweeps.querying", "workflows.solving"):
        import_module(f"qinvert.{module}")
    steps = WORKS[work](store)
    next(steps)
    start = time.process_time()
    next(steps)
    print(time.process_time() - start, peak_megabytes())
    next(steps, None)


def timed(*cases):
    """The least time of each work on its store. They take turns."""

    def once(work, store):
        command = [sys.executable, __file__, "measure", work, store]
        return float(subprocess.check_output(command).split()[0])

    return map(min, zip(*([once(*case) for case in cases] for _ in range(PROCESSES)), strict=True))


def to_parquet(store):
    import duckdb

    if not Path(f"{store}.parquet").exists():
        duckdb.from_df(qi.query(store)).write_parquet(f"{store}.parquet")


def rows(small, large):
    for work in ("one point", "a cached solve", "a shard's start", "info", "the first page of all"):
        yield compared(f"{work}: large / small", *timed((work, large), (work, small)))
    if find_spec("duckdb"):
        to_parquet(large)
        for work in QUERIES:
            times = timed((work, large), (f"DuckDB: {work}", large))
            yield compared(f"{work}: large / DuckDB", *times)


def main(folder):
    for kind, make in KINDS.items():
        stores = {size: folder / f"{make.__name__}_{size}" for size in (1, 10)}
        for size, store in stores.items():
            if not store.exists():
                make(store, size)
            files, size, records = size_of(store)
            print(f"{kind}: {records:,} records in {files} files, {size / records:.1f} bytes each")
        print()
        table([kind, "times", "ratio"], rows(*stores.values()))


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        measure(sys.argv[2], Path(sys.argv[3]))
    else:
        with TemporaryDirectory() as scratch:
            main(Path(sys.argv[1] if sys.argv[1:] else scratch))
