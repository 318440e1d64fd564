"""Handling signals so that a process cancels its batch jobs before it ends."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The signals that ask a process to end. SIGTERM comes from `kill` or a batch system, and SIGHUP
# from a dropped login. Windows has only the first.
ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_PATCHING = threading.Lock()


@contextmanager
def handlers_kept() -> Iterator[None]:
    """Within this block, and in this thread, `signal.signal` leaves the handlers as they are.

    dask-jobqueue is imported in such a block. Its import sets a handler by which Ctrl-C exits with
    status 0. Outside the main thread, where Python allows no handler to be set, the import fails.
    """
    with _PATCHING:
        set_handler = signal.signal
        importer = threading.get_ident()

        def unless_importing(number: int, handler: Any) -> Any:
            is_importing = threading.get_ident() == importer
            return signal.getsignal(number) if is_importing else set_handler(number, handler)

        setattr(signal, "signal", unless_importing)  # noqa: B010
        try:
            yield
        finally:
            signal.signal = set_handler


@contextmanager
def unwinding() -> Iterator[None]:
    """Within this block, the signals in `ENDINGS` raise `SystemExit`, unless they have a handler.

    By default they end the process at once. An exception lets it cancel its jobs on the way out.
    """

    def leave(number: int, _: object) -> None:
        for other in unhandled:  # a dropped login sends its signal twice
            signal.signal(other, signal.SIG_IGN)
        sys.exit(128 + number)  # the status that a shell gives to a death by this signal

    is_main = threading.current_thread() is threading.main_thread()
    unhandled = [n for n in ENDINGS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
