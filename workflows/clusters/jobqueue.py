"""A cluster file for SLURM, PBS or SGE, and the cluster of dask-jobqueue that it describes."""

import inspect
import logging
import os
import shlex
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from ...engine.files import located, read_document
from ...engine.files.spelling import Words, fold, number, table
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ..extras import extra
from .errors import ClusterError
from .local import LOOPBACK
from .sge import missing_requests
from .signals import handlers_kept, unwinding

MAX_JOBS = 10_000

_KINDS = Words("kind", ["slurm", "pbs", "sge"])

# Options that are lists of lines, under their names of today and of old.
_LISTS = {
    "job_script_prologue": "env_extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
    "worker_extra_args": "extra",
}

# A worker's HTTP server asks for no token, and would listen on every address. Near its limit of
# memory Dask pauses a worker until results are moved to disk, but a sweep's workers hold none, and
# so would never resume. The limit is left to the batch system.
_WORKER_ARGUMENTS = [
    "--dashboard-address",
    f"{LOOPBACK}:0",
    "--no-dashboard",
    "--memory-limit",
    "0",
]


@dataclass(frozen=True)
class ClusterFile:
    """A cluster file: the `kind` of system, the number of `jobs`, and dask-jobqueue's options."""

    cluster_type: Any
    jobs: int
    options: dict[str, Any]

    @classmethod
    def read(cls, source: "str | os.PathLike[str] | Mapping[str, Any]") -> Self:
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
            if isinstance(options.get("security"), str | Mapping | list):
                raise ModelError("security must be true or false, without quotes")
            with located("scheduler_options"):
                table(options.get("scheduler_options") or {})
        return cls(cluster_type, options.pop("jobs", 1), options)

    @contextmanager
    def start(self) -> Iterator[Any]:
        """The cluster, whose jobs are submitted, replaced when they end, and at last cancelled."""
        command = self.cluster_type.job_cls.submit_command
        if not shutil.which(command):
            raise ClusterError(f"{command} is not on this machine: run the sweep on a login node")
        from .supervisor import JobSupervisor

        options = self._completed()
        with unwinding(), ExitStack() as stack:
            for_jobs = {}
            if options["security"] is True:
                shared = os.path.expandvars(self._option("shared_temp_directory") or ".")
                keys = TemporaryDirectory(prefix=".qinvert-keys-", dir=Path(shared).expanduser())
                security = _new_security(Path(stack.enter_context(keys)).absolute())
                options["security"], for_jobs["security"] = security(str), security(shlex.quote)
            try:
                cluster = stack.enter_context(self.cluster_type(**options))
            except (TypeError, ValueError) as error:
                raise ValueError(f"dask-jobqueue refuses the cluster's options: {error}") from None
            except RuntimeError as error:
                raise ClusterError(f"the scheduler cannot be started: {error}") from None
            job_options = cluster.new_spec["options"] | for_jobs
            if cluster.job_cls.config_name == "sge":
                job = cluster.job_cls(cluster.scheduler_address, name="job", **job_options)
                requests = missing_requests(job)
                job_options["job_extra_directives"] = [*options["job_extra_directives"], *requests]
            stack.enter_context(JobSupervisor(cluster, self.jobs, job_options))
            yield cluster

    def _completed(self) -> dict[str, Any]:
        options = {"silence_logs": logging.CRITICAL, **self.options}
        options["security"] = options.get("security") or None  # it takes False for a set of keys
        if "cores" in options:
            options.setdefault("processes", options["cores"])
        for key, old_key in _LISTS.items():
            lines = self._option(key, old_key) or []
            lines = lines.splitlines() if isinstance(lines, str) else lines
            options[key] = list(
                map(str, lines if isinstance(lines, list | tuple | set) else [lines])
            )
        options["worker_extra_args"][:0] = _WORKER_ARGUMENTS
        site, own = self._site("scheduler_options") or {}, options.get("scheduler_options") or {}
        if own.keys() & (places := {"host", "interface"}):  # Dask takes only one of them
            site = {key: value for key, value in site.items() if key not in places}
        hidden = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
        given = {**site, **own}
        options["scheduler_options"] = given if "dashboard_address" in given else hidden | given
        return options

    def _option(self, *keys: str) -> Any:
        """That of the file under one of its names, or else that of the site."""
        given = [self.options[key] for key in keys if self.options.get(key) is not None]
        return given[0] if given else next(filter(None, map(self._site, keys)), None)

    def _site(self, key: str) -> Any:
        import dask

        section = self.options.get("config_name") or self.cluster_type.job_cls.config_name
        return dask.config.get(f"jobqueue.{section}.{key.replace('_', '-')}", None)


def _new_security(folder: Path) -> Callable[[Callable[[str], str]], Any]:
    """Writes new keys to `folder`. Gives Dask's `Security`, for a way to spell their paths."""
    from distributed import Security

    with extra("cluster"):
        import cryptography  # noqa: F401
    made, paths = Security.temporary(), {}
    roles = ("client", "scheduler", "worker")
    for name in ["tls_ca_file", *(f"tls_{r}_{part}" for r in roles for part in ("key", "cert"))]:
        paths[name] = folder / name
        paths[name].write_text(getattr(made, name))
    return lambda spell: Security(True, **{name: spell(str(path)) for name, path in paths.items()})


def _cluster_type(kind: str) -> Any:
    with extra("cluster"), handlers_kept():
        import dask_jobqueue
    return getattr(dask_jobqueue, f"{kind.upper()}Cluster")


def _option_names(cluster_type: Any) -> list[str]:
    owners = [cluster_type, *cluster_type.job_cls.__mro__[:2]]
    parameters = [p for owner in owners for p in inspect.signature(owner).parameters.values()]
    named = (p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD)
    return sorted(set(named) - {"n_workers", "job_cls", "loop", "asynchronous", "scheduler"})
