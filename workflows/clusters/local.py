"""A Dask cluster on this machine, which listens on loopback alone.

Dask's own nannies start workers through multiprocessing, which runs the user's script again in
each. Our workers are plain programs instead (`worker.py`), so a script needs no `__main__` guard.
They import their libraries while the scheduler starts, and end when this process does, even if it
is killed.
"""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryDirectory
from typing import Any, Self

LOOPBACK = "127.0.0.1"

# Settings that slow down or turn off Dask's watching of itself. By default that takes several per
# cent of a core in each process, and serves only a dashboard, which we do not show.
LESS_MONITORING = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

# A worker that dies this often in a row before it has reached the scheduler never will.
TRIES = 3

# There is a worker for each core, so the libraries within a worker should not start threads.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


@contextmanager
def local_cluster(workers: int | None) -> Iterator[Any]:
    """Run a scheduler in this process, and workers of one thread each in processes of their own.

    Parameters
    ----------
    workers : int or None
        The number of workers. None means one for each core.

    Yields
    ------
    distributed.LocalCluster
        If its workers cannot be started, it is closed, and its attribute `failure` says so.
    """
    import dask
    from dask.system import CPU_COUNT

    with TemporaryDirectory(prefix="qinvert-") as scratch, ExitStack() as stack:
        count = workers or CPU_COUNT
        processes = [stack.enter_context(_WorkerProcess(scratch)) for _ in range(count)]
        from distributed import LocalCluster  # a slow import, during which the workers start

        with dask.config.set(LESS_MONITORING):
            cluster = LocalCluster(
                n_workers=0,
                processes=False,
                protocol="tcp://",
                host=LOOPBACK,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            )
        closing = threading.Lock()  # Dask cannot close a cluster from two threads at once

        def close() -> None:
            with closing:
                cluster.close()

        def fail(reason: str) -> None:
            cluster.failure = reason
            close()

        stack.callback(close)

        for process in processes:
            process.keep_running(cluster.scheduler_address, fail)
            stack.callback(process.stop)  # before the scheduler, which would wait for it
        yield cluster


class _WorkerProcess:
    """The process of one worker. It starts at once, and waits to be told where the scheduler is."""

    def __init__(self, scratch: str) -> None:
        self._command = [sys.executable, "-P", "-m", f"{__package__}.worker", scratch]
        self._lock = threading.Lock()
        self._is_stopped = False
        self._process = self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def keep_running(self, address: str, fail: Callable[[str], None]) -> None:
        """Send the worker to the scheduler at `address`, and start it anew whenever it dies.

        This returns at once. If the worker never gets there, `fail` is called with the reason.
        """
        threading.Thread(target=self._restart_on_death, args=(address, fail), daemon=True).start()

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            self._process.kill()
        _close_and_wait(self._process)

    def _start(self) -> "subprocess.Popen[bytes]":
        # The worker is to find the same modules as this process.
        path = os.pathsep.join(entry for entry in sys.path if entry and isinstance(entry, str))
        return subprocess.Popen(
            self._command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
            # Ctrl-C is to reach this process alone. The second of these options is for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _restart_on_death(self, address: str, fail: Callable[[str], None]) -> None:
        failures_in_a_row = 0
        while failures_in_a_row < TRIES:
            has_arrived = _send_to_scheduler(self._process, address)
            failures_in_a_row = 0 if has_arrived else failures_in_a_row + 1
            self._process.wait()
            with self._lock:
                if self._is_stopped:
                    return
                _close_and_wait(self._process)
                self._process = self._start()
        fail("the local workers fail to start")


def _send_to_scheduler(process: "subprocess.Popen[bytes]", address: str) -> bool:
    """Tell a worker where the scheduler is, and return whether it gets there."""
    assert process.stdin and process.stdout  # noqa: PT018
    with suppress(OSError, ValueError):  # It has died, or was stopped.
        process.stdin.write(f"{address}\n".encode())
        return bool(process.stdout.read(1))
    return False


def _close_and_wait(process: "subprocess.Popen[bytes]") -> None:
    with process:  # Leaving this block closes its pipes, and waits for its end.
        pass
