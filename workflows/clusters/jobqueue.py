"""A cluster file for SLURM, PBS or SGE, and the cluster of dask-jobqueue that it describes.

Apart from `kind` and `jobs`, the file's keys are options of dask-jobqueue. Where the file is
silent, the site's settings apply, which are those in Dask's own configuration files.
"""

import inspect
import logging
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ...engine.files import located, read_document
from ...engine.files.spelling import Words, fold, number, table
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ..extras import extra
from .errors import ClusterError
from .keys import temporary_keys
from .local import LOOPBACK
from .sge import missing_requests
from .signals import handlers_kept, unwinding

MAX_JOBS = 10_000

_KINDS = Words("kind", ["slurm", "pbs", "sge"])

# The options that are lists of lines, each with the older name that dask-jobqueue still takes.
_LIST_OPTIONS = {
    "job_script_prologue": "env_extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
    "worker_extra_args": "extra",
}

# A worker's HTTP server asks for no token, and would by default listen on every address.
_HIDDEN_DASHBOARD = ["--dashboard-address", f"{LOOPBACK}:0", "--no-dashboard"]

# Near its limit of memory, Dask pauses a worker until it has moved results to disk. A sweep's
# workers hold no results, and so would never resume. The limit is left to the batch system.
_NO_MEMORY_LIMIT = ["--memory-limit", "0"]


@dataclass(frozen=True)
class ClusterFile:
    """The checked contents of a cluster file.

    Attributes
    ----------
    cluster_type : type
        dask-jobqueue's `SLURMCluster`, `PBSCluster` or `SGECluster`.
    jobs : int
        How many jobs are to be queued or running at a time.
    options : dict
        The keywords for `cluster_type` that the file gives.
    """

    cluster_type: Any
    jobs: int
    options: dict[str, Any]

    @classmethod
    def read(cls, source: "str | os.PathLike[str] | Mapping[str, Any]") -> Self:
        """Read and check a cluster file, given by its path or by its contents."""
        data = source if isinstance(source, Mapping) else read_document(source)
        with located("cluster" if isinstance(source, Mapping) else os.fspath(source)):
            # The kind is read first, because it decides which other keys there are.
            kinds = [value for key, value in table(data).items() if fold(str(key)) == "kind"]
            if not kinds:
                raise ModelError('the key \'kind\' is missing: add kind = "slurm", "pbs" or "sge"')
            cluster_type = _cluster_type(_KINDS.find(kinds[0]))
            options = Words("key", ["kind", "jobs", *_option_names(cluster_type)]).table(data)
            del options["kind"]
            for key in {"jobs", "cores", "processes"} & options.keys():
                options[key] = checks.count(number(options[key], key), key, MAX_JOBS)
            if isinstance(options.get("security"), str | Mapping | list):
                raise ModelError("security must be true or false, without quotes")
            with located("scheduler_options"):
                table(options.get("scheduler_options") or {})
        return cls(cluster_type, options.pop("jobs", 1), options)

    @contextmanager
    def start(self) -> Iterator[Any]:
        """Start a scheduler, and keep the jobs in the queue until the block ends.

        Yields
        ------
        dask_jobqueue.JobQueueCluster
            The cluster, on which `JobSupervisor` reports how the jobs stand.
        """
        job_type = self.cluster_type.job_cls
        if not shutil.which(job_type.submit_command):
            raise ClusterError(
                f"{job_type.submit_command} is not on this machine: run the sweep on a login node"
            )
        from .supervisor import JobSupervisor

        options = self._cluster_options()
        only_for_jobs = {}
        with unwinding(), ExitStack() as stack:
            if options["security"] is True:
                shared = os.path.expandvars(self._option("shared_temp_directory") or ".")
                keys = temporary_keys(Path(shared).expanduser())
                options["security"], only_for_jobs["security"] = stack.enter_context(keys)
            try:
                cluster = stack.enter_context(self.cluster_type(**options))
            except (TypeError, ValueError) as error:
                raise ValueError(f"dask-jobqueue refuses the cluster's options: {error}") from None
            except RuntimeError as error:
                raise ClusterError(f"the scheduler cannot be started: {error}") from None
            job_options = cluster.new_spec["options"] | only_for_jobs
            if job_type.config_name == "sge":
                job = job_type(cluster.scheduler_address, name="job", **job_options)
                directives = options["job_extra_directives"] + missing_requests(job)
                job_options["job_extra_directives"] = directives
            stack.enter_context(JobSupervisor(cluster, self.jobs, job_options))
            yield cluster

    def _cluster_options(self) -> dict[str, Any]:
        """The file's options, completed with the site's settings and with our own defaults."""
        options = {"silence_logs": logging.CRITICAL, **self.options}
        # dask-jobqueue would mistake False for a set of keys.
        options["security"] = options.get("security") or None
        if "cores" in options:
            options.setdefault("processes", options["cores"])  # a worker for each core
        for key, older_key in _LIST_OPTIONS.items():
            options[key] = _as_lines(self._option(key, older_key))
        given = options["worker_extra_args"]
        options["worker_extra_args"] = [*_HIDDEN_DASHBOARD, *_NO_MEMORY_LIMIT, *given]
        options["scheduler_options"] = self._scheduler_options()
        return options

    def _scheduler_options(self) -> dict[str, Any]:
        of_site = self._site_setting("scheduler_options") or {}
        of_file = self.options.get("scheduler_options") or {}
        # Dask takes only one of these two, so the file's choice displaces both of the site's.
        where_to_listen = {"host", "interface"}
        if of_file.keys() & where_to_listen:
            of_site = {key: value for key, value in of_site.items() if key not in where_to_listen}
        given = {**of_site, **of_file}
        if "dashboard_address" in given:
            return given
        return {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0", **given}

    def _option(self, *names: str) -> Any:
        """The file's value under one of an option's `names`, or else the site's, or else None."""
        for name in names:
            if self.options.get(name) is not None:
                return self.options[name]
        return next(filter(None, map(self._site_setting, names)), None)

    def _site_setting(self, name: str) -> Any:
        import dask

        section = self.options.get("config_name") or self.cluster_type.job_cls.config_name
        return dask.config.get(f"jobqueue.{section}.{name.replace('_', '-')}", None)


def _as_lines(value: Any) -> list[str]:
    """The value of a list option, which users may also give as one text or one item."""
    if not value:
        return []
    if isinstance(value, str):
        return value.splitlines()
    items = value if isinstance(value, list | tuple | set) else [value]
    return [str(item) for item in items]


def _cluster_type(kind: str) -> Any:
    with extra("cluster"), handlers_kept():
        import dask_jobqueue
    return getattr(dask_jobqueue, f"{kind.upper()}Cluster")


def _option_names(cluster_type: Any) -> list[str]:
    """The keywords of the cluster, of its class of jobs and of that class's base, less our own."""
    classes = [cluster_type, *cluster_type.job_cls.__mro__[:2]]
    names = {
        parameter.name
        for each_class in classes
        for parameter in inspect.signature(each_class).parameters.values()
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD
    }
    return sorted(names - {"n_workers", "job_cls", "loop", "asynchronous", "scheduler"})
