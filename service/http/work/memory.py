"""Recent answers, and those being worked out, so that equal requests are computed once."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable

MAX_BYTES = 64 * 2**20
_OVERHEAD = 300  # bytes that an entry takes beside its answer


class AnswerCache:
    """Answers by key, for use in one event loop. The least recently used are dropped first."""

    def __init__(self) -> None:
        self._known: OrderedDict[Hashable, bytes] = OrderedDict()
        self._pending: dict[Hashable, asyncio.Task[bytes]] = {}
        self._bytes = 0

    async def get(self, key: Hashable, work: Callable[[], Awaitable[bytes]]) -> bytes:
        """The answer to `key`. `work` runs only if it is neither known nor under way."""
        if key in self._known:
            self._known.move_to_end(key)
            return self._known[key]
        if key not in self._pending:
            self._pending[key] = asyncio.create_task(self._compute(key, work))
        # If one caller disconnects, the work goes on for the others who wait for it.
        return await asyncio.shield(self._pending[key])

    async def _compute(self, key: Hashable, work: Callable[[], Awaitable[bytes]]) -> bytes:
        try:
            answer = self._known[key] = await work()
        finally:
            del self._pending[key]
        self._bytes += len(answer) + _OVERHEAD
        while self._bytes > MAX_BYTES:
            _, oldest = self._known.popitem(last=False)
            self._bytes -= len(oldest) + _OVERHEAD
        return answer
