"""Signals, in a process that has jobs in a queue."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Sent by `kill` or a batch system, and by a dropped login. Windows has only the first.
ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_PATCHING = threading.Lock()


@contextmanager
def handlers_kept() -> Iterator[None]:
    """In this block and thread, setting a handler does nothing.

    Importing dask-jobqueue sets one by which Ctrl-C exits with status 0, or raises in a thread.
    """
    with _PATCHING:
        real, importer = signal.signal, threading.get_ident()

        def unless_importing(number: int, handler: Any) -> Any:
            is_importing = threading.get_ident() == importer
            return signal.getsignal(number) if is_importing else real(number, handler)

        setattr(signal, "signal", unless_importing)  # noqa: B010
        try:
            yield
        finally:
            signal.signal = real


@contextmanager
def unwinding() -> Iterator[None]:
    """`ENDINGS` that nobody handles raise `SystemExit`, so that jobs are cancelled on the way."""

    def leave(number: int, _: object) -> None:
        for other in unhandled:  # a dropped login sends its signal twice
            signal.signal(other, signal.SIG_IGN)
        sys.exit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    unhandled = [n for n in ENDINGS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
