"""Where the user wants work to run, and how to get a Dask client for that place."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from .errors import ClusterError

MAX_WORKERS = 1024

# A scheduler that is still starting answers within this time. A mistyped address costs all of it.
CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Place:
    """Where work is to run. At most one field is given, and it is checked before anything starts.

    Attributes
    ----------
    workers : int, optional
        A number of processes on this machine. One worker is this process itself.
    client : distributed.Client or str, optional
        A client of the user's, or the address of a running scheduler.
    cluster : path or mapping, optional
        A cluster file for SLURM, PBS or SGE, or its contents. It is kept as a `ClusterFile`.
    """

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
            from .jobqueue import ClusterFile

            object.__setattr__(self, "cluster", ClusterFile.read(self.cluster))

    @property
    def is_this_process(self) -> bool:
        """Whether the work runs here, without Dask."""
        return self.workers in (None, 1) and self.client is None and self.cluster is None

    def connect(self) -> AbstractContextManager[Any]:
        """A context manager that gives a `distributed.Client`, and stops what it had to start."""
        if hasattr(self.client, "submit"):
            return nullcontext(self.client)
        if self.client is not None:
            return _client_of(self.client)
        if self.cluster is not None:
            return _client_of_new(self.cluster.start())
        from .local import local_cluster

        return _client_of_new(local_cluster(self.workers))


@contextmanager
def reaching(client: Any) -> Iterator[None]:
    """Within this block, the loss of the client's scheduler raises `ClusterError`.

    Dask reports that loss through many kinds of exception, depending on what it was doing.
    """
    try:
        if client.status != "running":
            raise ConnectionError
        yield
    except ClusterError:
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        reason = getattr(client.cluster, "failure", "the scheduler is gone, or cancelled the work")
        raise ClusterError(f"{reason}; all that was finished is in the store") from error


@contextmanager
def _client_of_new(starting: AbstractContextManager[Any]) -> Iterator[Any]:
    with starting as cluster, _client_of(cluster) as client:
        yield client


@contextmanager
def _client_of(target: Any) -> Iterator[Any]:
    """A new client of `target`, which is a Dask cluster or the address of a scheduler."""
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
