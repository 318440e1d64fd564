"""A Dask cluster on this machine, on loopback alone.

Dask's own nannies start workers through multiprocessing, which runs the user's script again in
each. These workers are plain programs instead, so a script needs no `__main__` guard. They import
their libraries while the scheduler starts, and end when the driver does, even if it is killed.
"""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryDirectory
from typing import Any

LOOPBACK = "127.0.0.1"

# Dask's watching of itself takes several per cent of a core in each process.
QUIET = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@contextmanager
def local_cluster(workers: int | None) -> Iterator[Any]:
    """A `LocalCluster` with so many workers of one thread, or with one for each core."""
    import dask
    from dask.system import CPU_COUNT

    with TemporaryDirectory(prefix="qinvert-") as scratch, ExitStack() as stack:
        keepers = [stack.enter_context(_Keeper(scratch)) for _ in range(workers or CPU_COUNT)]
        from distributed import LocalCluster

        with dask.config.set(QUIET):
            cluster = LocalCluster(
                n_workers=0,
                processes=False,
                protocol="tcp://",
                host=LOOPBACK,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            )
        stack.callback(cluster.close)

        def fail(reason: str) -> None:
            cluster.failure = reason
            cluster.close()

        for keeper in keepers:
            keeper.keep(cluster.scheduler_address, fail)
            stack.callback(keeper.stop)  # before the scheduler, which would wait for it
        yield cluster


class _Keeper:
    """One worker process, which is started anew if it dies."""

    # A worker that dies this often in a row before it has reached the scheduler never will.
    TRIES = 3

    def __init__(self, scratch: str) -> None:
        self._command = [sys.executable, "-P", "-m", f"{__package__}.worker", scratch]
        self._lock, self._stopped = threading.Lock(), False
        self._process = self._start()

    def __enter__(self) -> "_Keeper":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def keep(self, address: str, fail: Callable[[str], None]) -> None:
        threading.Thread(target=self._watch, args=(address, fail), daemon=True).start()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._process.kill()
        _reap(self._process)

    def _start(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join(entry for entry in sys.path if entry and isinstance(entry, str))
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONPATH": path}
        return subprocess.Popen(
            self._command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Ctrl-C is to reach the driver alone. The second of these options is for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _watch(self, address: str, fail: Callable[[str], None]) -> None:
        failures = 0
        while failures < self.TRIES:
            failures = 0 if _serve(self._process, address) else failures + 1
            with self._lock:
                if self._stopped:
                    return
                _reap(self._process)
                self._process = self._start()
        fail("the local workers fail to start")


def _serve(process: "subprocess.Popen[bytes]", address: str) -> bool:
    """Tell a worker where the scheduler is, and wait for its end. Returns whether it got there."""
    assert process.stdin and process.stdout  # noqa: PT018
    arrived = False
    with suppress(OSError, ValueError):  # it has died, or was stopped
        process.stdin.write(f"{address}\n".encode())
        arrived = bool(process.stdout.read(1))
    process.wait()
    return arrived


def _reap(process: "subprocess.Popen[bytes]") -> None:
    with process:  # closes its pipes, and waits
        pass
