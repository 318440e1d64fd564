"""Processes that compute answers, so that work can be stopped and never holds up the server."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from queue import LifoQueue
from typing import TypeVar

from ..limits import Limits, RefusedError
from .processes import Child, sendable

T = TypeVar("T")

MAX_WAITING = 256  # calls; further ones are refused, so that the server's memory is bounded
# The system counts a wait in milliseconds and 32 bits, which is less than 25 days.
LONGEST_POLL_SECONDS = 86_400


def _serve_calls(connection: Connection, prepare: Callable[[], None]) -> None:
    """The loop of a worker: receive a call, say "started", and send its result or exception."""
    prepare()
    while True:
        call = connection.recv()
        connection.send("started")
        try:
            outcome = call()
        except Exception as error:
            outcome = sendable(error)
        connection.send(outcome)


def _is_ready_within(connection: Connection, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    left = seconds
    while left > 0:
        if connection.poll(min(left, LONGEST_POLL_SECONDS)):
            return True
        left = deadline - time.monotonic()
    return False


class Workers:
    """`count` processes, each of which runs `prepare` and then one call at a time.

    The time limit counts from the start of a call, so neither waiting nor compiling uses it up.
    """

    def __init__(self, count: int, limits: Limits, prepare: Callable[[], None]) -> None:
        self.waiting = 0  # calls, those under way included
        self.finished = 0
        self._limits, self._prepare = limits, prepare
        self._threads = ThreadPoolExecutor(count)
        self._children: set[Child] = set()
        self._idle: LifoQueue[Child] = LifoQueue()
        self._closed = False
        self._lock = threading.Lock()
        for _ in range(count):
            self._idle.put(self._start_child())

    async def run(self, call: Callable[[], T]) -> T:
        """The result of `call()`, which must be picklable."""
        if self.waiting >= MAX_WAITING:
            raise RefusedError(429, f"the limit of {MAX_WAITING} waiting requests is reached")
        self.waiting += 1
        try:
            result = await asyncio.wrap_future(self._threads.submit(self._run, call))
        finally:
            self.waiting -= 1
        self.finished += 1
        return result

    def close(self) -> None:
        """Stop all work. Calls that are waiting or under way are refused."""
        with self._lock:
            self._closed = True
            for child in self._children:
                child.kill()

    def _start_child(self) -> Child:
        child = Child(_serve_calls, self._prepare)
        self._children.add(child)
        return child

    def _run(self, call: Callable[[], T]) -> T:
        """Have an idle process make the call. One that dies or runs out of time is replaced."""
        child = self._idle.get()
        try:
            if not child.process.is_alive():
                child = self._replace(child)
            child.connection.send(call)
            child.connection.recv()  # "started": the time limit counts from here
            if not _is_ready_within(child.connection, self._limits.max_seconds):
                child = self._replace(child)
                raise self._limits.refusal("max_seconds", "the computing time in seconds ran out")
            outcome: T | Exception = child.connection.recv()
        except (EOFError, OSError):
            child = self._replace(child)
            raise RefusedError(503, "the process that computed this has ended: try again") from None
        finally:
            self._idle.put(child)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _replace(self, child: Child) -> Child:
        with self._lock:
            if self._closed:
                return child
            child.kill()
            child.connection.close()
            self._children.remove(child)
            return self._start_child()
