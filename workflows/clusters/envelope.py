"""The form in which a call travels to a Dask worker, and what the worker does with it.

Dask unpickles a task before it runs it, and a worker that fails at that step dies. So the task that
Dask sees is only `pickle.loads` of some bytes. Unpickling those bytes makes our call, and a worker
with another qinvert fails there with an ordinary exception. As a further gain, Dask does not search
the call's arguments for futures, nor pickle them several times.
"""

import pickle
from collections.abc import Callable
from typing import Any

from distributed import get_worker

from ...engine.recursion.kernels.compiling import is_compiling
from .errors import ClusterError
from .identity import own_identity

# A worker sends its metrics to the scheduler with every heartbeat. This one is true or false.
COMPILING_METRIC = "qinvert_compiling"


def seal(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Return bytes whose unpickling on a worker gives `function(*arguments)`."""
    return pickle.dumps(_Envelope(pickle.dumps((function, arguments))))


class _Envelope:
    def __init__(self, call: bytes) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return _open, (own_identity(), self._call)


def _open(sender: tuple[str, ...], call: bytes) -> Any:
    if sender != own_identity():
        raise ClusterError(f"it has another version of qinvert, {own_identity()[0]}")
    _report_compilation(get_worker())
    function, arguments = pickle.loads(call)  # noqa: S301  (as Dask does with every task)
    return function(*arguments)


def _report_compilation(worker: Any) -> None:
    """Make this worker's heartbeats tell whether it is compiling, which delays its first batch."""
    if COMPILING_METRIC not in worker.metrics:
        # This is a new dict, because another thread may be going through the old one.
        worker.metrics = worker.metrics | {COMPILING_METRIC: lambda _: is_compiling()}
