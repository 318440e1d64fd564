"""Workers as jobs of SLURM, PBS or SGE, which dask-jobqueue submits and cancels."""

import asyncio
import inspect
import logging
import os
import shutil
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

from ...engine.files import located, read_document
from ...engine.files.spelling import Words, fold, number, table
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ..extras import extra
from .errors import ClusterError
from .local import LOOPBACK

MAX_JOBS = 10_000

_KINDS = Words("kind", ["slurm", "pbs", "sge"])


@dataclass(frozen=True)
class JobQueue:
    """A cluster file: the `kind` of system, the number of `jobs`, and dask-jobqueue's options."""

    cluster_type: Any
    jobs: int
    options: dict[str, Any]

    @classmethod
    def of(cls, source: "str | os.PathLike[str] | Mapping[str, Any]") -> Self:
        """From a file or its contents."""
        data = source if isinstance(source, Mapping) else read_document(source)
        with located("cluster" if isinstance(source, Mapping) else os.fspath(source)):
            kinds = [value for key, value in table(data).items() if fold(str(key)) == "kind"]
            if not kinds:
                raise ModelError('the key \'kind\' is missing: add kind = "slurm", "pbs" or "sge"')
            cluster_type = _cluster_type(_KINDS.find(kinds[0]))
            options = Words("key", ["kind", "jobs", *_option_names(cluster_type)]).table(data)
            del options["kind"]
            for key in {"jobs", "cores", "processes"} & options.keys():
                options[key] = checks.count(number(options[key], key), key, MAX_JOBS)
        return cls(cluster_type, options.pop("jobs", 1), options)

    @contextmanager
    def start(self) -> Iterator[Any]:
        """The cluster, with its jobs submitted. Jobs that end early are replaced."""
        command = self.cluster_type.job_cls.submit_command
        if not shutil.which(command):
            raise ClusterError(f"{command} is not on this machine: run the sweep on a login node")
        with self._create() as cluster:
            cluster.sync(_submit, cluster, self.jobs)
            done, loop = asyncio.Event(), cluster.loop.asyncio_loop
            replacing = asyncio.run_coroutine_threadsafe(_replace(cluster, self.jobs, done), loop)
            try:
                yield cluster
            finally:
                loop.call_soon_threadsafe(done.set)
                replacing.result()

    def _create(self) -> Any:
        options = {"silence_logs": logging.CRITICAL, **self.options}
        if "cores" in options:
            options.setdefault("processes", options["cores"])
        if "dashboard_address" not in (scheduler := options.get("scheduler_options", {})):
            hidden = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
            options["scheduler_options"] = hidden | scheduler
        try:
            return self.cluster_type(job_cls=_closable(self.cluster_type.job_cls), **options)
        except (TypeError, ValueError) as error:
            raise ValueError(f"dask-jobqueue refuses the cluster's options: {error}") from None


async def _submit(cluster: Any, jobs: int, ended: Collection[str] = ()) -> None:
    """Waits for the submissions, whose failure Dask would otherwise only log."""
    try:
        await cluster.scale_down(ended)
        cluster.scale(jobs=jobs)
        await cluster
    except (RuntimeError, ValueError) as error:
        await cluster.scale_down([name for name, job in cluster.workers.items() if not job.job_id])
        command, reason = cluster.job_cls.submit_command, str(error).split("stderr:")[-1].strip()
        raise ClusterError(f"{command} did not take the job: {reason}") from None


async def _replace(cluster: Any, jobs: int, done: asyncio.Event) -> None:
    """Submit a job for each that ends. Dask's `adapt` misses those that have several workers."""
    import dask

    seconds = dask.utils.parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
    begun, missed = set[str](), set[str]()
    while not await _is_set_within(done, seconds):
        working = _working(cluster)
        ended = missed - working  # missed twice, so not just restarting a worker
        begun = (begun | working) - ended
        missed = begun - working
        try:
            await _submit(cluster, jobs, ended)
        except ClusterError as error:
            warnings.warn(f"{error}; it will be tried again", stacklevel=1)


async def _is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()


def _working(cluster: Any) -> set[str]:
    """The jobs that have a worker at the scheduler."""
    names = {worker.name for worker in cluster.scheduler.workers.values()}
    return {
        job
        for job, spec in cluster.worker_spec.items()
        if any(job + suffix in names for suffix in spec.get("group", [""]))
    }


def _closable(job_type: Any) -> type:
    """Dask asserts that a cancelled job says so, which those of dask-jobqueue never do."""
    from distributed.deploy import ProcessInterface

    class Job(job_type):  # type: ignore[misc]
        async def close(self) -> None:
            await super().close()
            await ProcessInterface.close(self)

    return Job


def _cluster_type(kind: str) -> Any:
    with extra("cluster"):
        import dask_jobqueue
    return getattr(dask_jobqueue, f"{kind.upper()}Cluster")


def _option_names(cluster_type: Any) -> list[str]:
    owners = [cluster_type, *cluster_type.job_cls.__mro__[:2]]
    parameters = [p for owner in owners for p in inspect.signature(owner).parameters.values()]
    named = (p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD)
    return sorted(set(named) - {"n_workers", "job_cls", "loop", "asynchronous", "scheduler"})
