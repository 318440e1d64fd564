"""The ways to a Dask client: one that is given, an address, a batch system, or local workers."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from .errors import ClusterError

MAX_WORKERS = 1024
CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Place:
    """Where work is to run. At most one field is given, and is checked before anything starts."""

    workers: int | None = None
    client: Any = None
    cluster: Any = None

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.workers, self.client, self.cluster)) > 1:
            raise ValueError("choose one of local workers, a scheduler or client, and a cluster")
        if self.workers is not None and self.workers not in range(1, MAX_WORKERS + 1):
            raise ValueError(
                f"workers must be a whole number from 1 to {MAX_WORKERS}, not {self.workers!r}"
            )
        if self.cluster is not None:
            from .jobqueue import JobQueue

            object.__setattr__(self, "cluster", JobQueue.of(self.cluster))

    def connect(self) -> AbstractContextManager[Any]:
        """A `distributed.Client`. The end of the block stops whatever was started for it."""
        if hasattr(self.client, "submit"):
            return nullcontext(self.client)
        if self.client is not None:
            return _client(self.client)
        if self.cluster is not None:
            return _own(self.cluster.start())
        from .local import local_cluster

        return _own(local_cluster(self.workers))


@contextmanager
def reaching(client: Any) -> Iterator[None]:
    """Around calls to the scheduler: Dask tells of its loss in many ways, and this in one."""
    try:
        if client.status != "running":
            raise ConnectionError
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        reason = getattr(client.cluster, "failure", "the scheduler is gone, or cancelled the work")
        raise ClusterError(f"{reason}; all that was finished is in the store") from error


@contextmanager
def _own(starting: AbstractContextManager[Any]) -> Iterator[Any]:
    with starting as cluster, _client(cluster) as client:
        yield client


@contextmanager
def _client(target: Any) -> Iterator[Any]:
    from distributed import Client

    try:
        client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ClusterError(f"no Dask scheduler answers at {target}: {error}") from None
    except ValueError as error:
        raise ValueError(
            f"{target!r} is no scheduler's address, such as tcp://host:8786 ({error})"
        ) from None
    try:
        yield client
    finally:
        client.close()
