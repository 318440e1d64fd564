"""The program of a local worker, which `local.py` starts.

The driver, the process that runs the sweep, writes the scheduler's address to the worker's standard
input, and keeps that pipe open for as long as it lives. The worker writes one byte to its standard
output once it has reached the scheduler.
"""

import asyncio
import gc
import importlib
import logging
import os
import shutil
import sys
import threading
from typing import TextIO

import dask
from distributed import Worker

from .local import LESS_MONITORING, LOOPBACK


def _take_over_standard_input() -> TextIO:
    """Move the driver's pipe to a descriptor of its own, and leave an empty standard input.

    On Windows, the Fortran library in SciPy inspects standard input when it is loaded. That waits
    for any read of the same pipe to return, and ours returns only when the driver ends.
    """
    pipe = os.fdopen(os.dup(sys.stdin.fileno()))
    with open(os.devnull) as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def _end_with_driver(pipe: TextIO, scratch: str) -> None:
    """Wait for the pipe to close, as it does however the driver ends, and end this process."""
    pipe.read()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


async def _work(address: str, scratch: str) -> None:
    async with Worker(
        address,
        nthreads=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=scratch,
        memory_limit=0,
    ) as worker:
        os.write(sys.stdout.fileno(), b"!")
        # The driver reads no more, so anything that is printed later goes to standard error.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        await worker.finished()


def main(scratch: str) -> None:
    """Work until the scheduler or the driver ends. Dask keeps its files in the folder `scratch`."""
    pipe = _take_over_standard_input()
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(LESS_MONITORING)
    importlib.import_module("qinvert.workflows.sweeps.batches")  # while the scheduler starts
    gc.freeze()  # or every full collection goes through all that the libraries have made
    address = pipe.readline().strip()
    threading.Thread(target=_end_with_driver, args=(pipe, scratch), daemon=True).start()
    if address:
        asyncio.run(_work(address, scratch))


if __name__ == "__main__":
    main(sys.argv[1])
