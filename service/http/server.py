"""Listening, and stopping in good order."""

import asyncio
import signal
import socket
from contextlib import closing, suppress
from pathlib import Path

import uvicorn

from ..output import note
from .access import check_host
from .app import create_app
from .backend import Backend
from .limits import Limits
from .messages.requests import refuse_guessed_names

LAST_SECONDS = 3  # for the requests that are under way when the server is told to stop


class _Server(uvicorn.Server):
    def __init__(self, backend: Backend, token: str | None) -> None:
        app = create_app(backend, token)
        patience = 2 * LAST_SECONDS
        super().__init__(
            uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=patience)
        )
        self._backend = backend

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(LAST_SECONDS, self._backend.computers.close)
        await super().shutdown(sockets)


def run(
    store: Path, *, host: str, port: int, token: str | None, workers: int, limits: Limits
) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    check_host(host, token)
    store = store.expanduser()
    store.mkdir(parents=True, exist_ok=True)
    with (
        suppress(KeyboardInterrupt),
        _listen(host, port) as listener,
        closing(Backend(store, workers, limits)) as backend,
    ):
        server = _Server(backend, token)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn passes it on at its end
        refuse_guessed_names()
        name = f"[{host}]" if ":" in host else host
        address = f"http://{name}:{listener.getsockname()[1]}"
        note(f"serving on {address} (open it in a browser; Ctrl-C stops)")
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise OSError(f"cannot listen (see --host and --port): {error.strerror}") from None
    # asyncio does this only for sockets of its own making; without it, answers come 40 ms late.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
