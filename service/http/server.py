"""Running the HTTP server: opening its socket, and shutting it down cleanly."""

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

# Requests that are under way get this long to finish, once the server is told to stop.
LAST_SECONDS = 3


class _Server(uvicorn.Server):
    """Uvicorn's server, which stops the computations if they hold up its shutdown."""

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
        # Uvicorn raises the signal again when it has shut down. Treat SIGTERM as Ctrl-C then, so
        # that the backend is still closed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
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
    # Send small answers at once; otherwise they come 40 ms late. asyncio sets this option only on
    # sockets that it makes itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
