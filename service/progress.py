"""A long run at the terminal or in a log file: how far it is, and stopping it cleanly."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from .output import note, printable

if TYPE_CHECKING:
    from ..workflows.sweeps.tally import Tally

# Lines in a log come after the first of these times, and then ever less often, up to the second.
LOG_SECONDS = (2.0, 60.0)


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C and SIGTERM set. A second Ctrl-C interrupts at once."""
    stop = threading.Event()

    def handle(number: int, _: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def show_progress() -> Iterator[Callable[["Tally"], None]]:
    """A function that shows a tally on standard error: as a bar, or as lines if that is a file."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TextColumn("{task.completed:,}/{task.total:,} points, {task.fields[left]}"),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task("", total=0, left="starting")

        def show(tally: "Tally") -> None:
            name, left = printable(tally.name), _left(tally)
            bar.update(task, description=name, total=tally.total, completed=tally.done, left=left)
            bar.refresh()

        yield show


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


def _left(tally: "Tally") -> str:
    if not tally.workers and not tally.finished:
        return "waiting for workers"
    if tally.seconds_left is None:
        return "starting"
    return f"{duration(tally.seconds_left)} left"


class _Log:
    def __init__(self) -> None:
        self._due = LOG_SECONDS[0]

    def __call__(self, tally: "Tally") -> None:
        if tally.seconds >= self._due and not tally.finished:
            note(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {tally.name}: {tally}; {_left(tally)}")
            self._due = tally.seconds + min(tally.seconds, LOG_SECONDS[1])
