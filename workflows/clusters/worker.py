"""The program of a local worker. `local.py` starts it, and writes the scheduler's address to it."""

import asyncio
import gc
import importlib
import logging
import os
import shutil
import sys
import threading

import dask
from distributed import Worker

from .local import LOOPBACK, QUIET


def _end_with_driver(scratch: str) -> None:
    """The pipe closes when the driver ends, however it does."""
    sys.stdin.read()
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
        os.write(sys.stdout.fileno(), b"!")  # tells the driver that it has arrived
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        await worker.finished()


def main(scratch: str) -> None:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(QUIET)
    importlib.import_module("qinvert.workflows.sweeps.batches")  # while the scheduler starts
    gc.freeze()  # or every full collection goes through all that the libraries have made
    address = sys.stdin.readline().strip()
    threading.Thread(target=_end_with_driver, args=(scratch,), daemon=True).start()
    if address:
        asyncio.run(_work(address, scratch))


if __name__ == "__main__":
    main(sys.argv[1])
