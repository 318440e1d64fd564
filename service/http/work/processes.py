"""Child processes that can be stopped at any moment, and that never outlive the server."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from ..limits import RefusedError

GRACE_SECONDS = 5.0  # for a process to save its work once it is told to stop


class Child:
    """A process that runs `target(connection, *arguments)`, with a pipe to it.

    The attribute `connection` is the server's end of the pipe, and `target` gets the other.
    """

    def __init__(self, target: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_main, args=(target, theirs, *arguments))
        self.process.start()
        theirs.close()

    def kill(self) -> None:
        """End it now, with the processes that it has started."""
        if self.process.is_alive() and self.process.pid:
            _kill_group(self.process.pid)
            self.process.kill()
        self.process.join()


def sendable(error: Exception) -> Exception:
    """What the server should know of `error`, in a form that crosses the pipe."""
    if isinstance(error, RefusedError):
        return error
    if isinstance(error, ValueError):
        return ValueError(str(error))
    if isinstance(error, OSError):
        return OSError(str(error))
    traceback.print_exception(error)
    return RefusedError(500, f"the computation failed: {type(error).__name__}: {error}")


def _main(target: Callable[..., None], connection: Connection, *arguments: Any) -> None:
    if os.name == "posix":
        os.setpgrp()  # Ctrl-C is for the server, which then stops its children in order
        os.nice(5)  # so that the server answers at once while every core computes
    threading.Thread(target=_follow_server, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        target(connection, *arguments)


def _follow_server() -> None:
    """Wait until the server has ended, and then end this process and its children."""
    server = multiprocessing.parent_process()
    if server:
        server.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        _kill_group(os.getpid())


def _kill_group(leader: int) -> None:
    if os.name == "posix":
        with suppress(ProcessLookupError):  # it has not yet made its group
            os.killpg(leader, signal.SIGKILL)
