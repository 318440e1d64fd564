"""A long run at the terminal or in a log file: how far it is, and stopping it cleanly.

A sweep reports its progress as a `Tally`, the counts of its points. Other commands report two
numbers, through `show_count`.
"""

import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from ..engine.recursion.kernels.compiling import is_compiling
from ..workflows.clusters.signals import ENDINGS
from .output import note, printable

if TYPE_CHECKING:
    from ..workflows.sweeps.tally import Tally

# A run shows nothing for this long, so that a short one prints only its results.
QUIET_SECONDS = 2.0
# The seconds between two lines of a log double until they reach this.
LONGEST_SILENCE = 60.0
REFRESH_SECONDS = 0.2

COMPILING = "compiling kernels, which later runs skip"


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM and SIGHUP set. A second Ctrl-C interrupts at once."""
    stop = threading.Event()

    def handle(number: int, _: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    # A signal that is being ignored, as SIGHUP is under nohup, stays ignored.
    heeded = [n for n in ENDINGS if signal.getsignal(n) != signal.SIG_IGN]
    numbers = [signal.SIGINT, *heeded] if is_main else []
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def show_progress() -> Iterator[Callable[["Tally"], None]]:
    """A function that shows the tally of a sweep."""
    with _display("points") as show:
        yield lambda tally: show(
            _ProgressLine(
                tally.name, tally.done, tally.total, tally.seconds, str(tally), _left(tally)
            )
        )


@contextmanager
def show_count(name: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress, and give a function `count(done, total)` that any thread may call.

    A short run shows nothing. A long one shows its running time even while no call comes.
    """
    started = time.monotonic()
    ended = threading.Event()
    counts = deque([(0, 0)], maxlen=1)  # holds the latest (done, total)

    def state() -> _ProgressLine:
        done, total = counts[0]
        seconds = time.monotonic() - started
        text = f"{done:,} of {total:,} {unit}" if total else "starting"
        left = f"for {duration(seconds)}"
        if is_compiling():
            return _ProgressLine(name, 0, 0, seconds, COMPILING, left)
        if 0 < done < total:
            left = f"{duration(seconds * (total - done) / done)} left"
        return _ProgressLine(name, done, total, seconds, text, left)

    def watch() -> None:
        if not ended.wait(QUIET_SECONDS):
            with _display(unit) as show:
                show(state())
                while not ended.wait(REFRESH_SECONDS):
                    show(state())

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield lambda done, total: counts.append((done, total))
    finally:
        ended.set()
        watcher.join()


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


def _left(tally: "Tally") -> str:
    """The time that a sweep still needs, or what it is waiting for."""
    if is_compiling():
        return COMPILING
    if not tally.workers and not tally.finished:
        outlook = "waiting for workers"
    elif tally.seconds_left is None:
        outlook = "starting"
    else:
        outlook = f"{duration(tally.seconds_left)} left"
    return f"{outlook}; {printable(tally.waiting)}" if tally.waiting else outlook


class _ProgressLine(NamedTuple):
    """What is shown at one moment.

    A `total` of 0 means that it is not known yet. `text` gives the counts in words, for a log, and
    `left` says how long the run will still take.
    """

    name: str
    done: int
    total: int
    seconds: float
    text: str
    left: str


@contextmanager
def _display(unit: str) -> Iterator[Callable[[_ProgressLine], None]]:
    """Give a function that shows progress on standard error: a bar, or in a file, lines."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TextColumn("{task.fields[counts]}{task.fields[left]}", markup=False),
    )
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,  # or results would go to standard error while the bar is shown
    ) as bar:
        task = bar.add_task("", total=None, counts="", left="starting")

        def show(state: _ProgressLine) -> None:
            counts = f"{state.done:,}/{state.total:,} {unit}, " if state.total else ""
            if state.text == COMPILING:
                counts = f"{COMPILING}, "
            bar.update(task, total=state.total or None, completed=state.done, counts=counts)
            bar.update(task, description=printable(state.name), left=state.left, refresh=True)

        yield show


class _Log:
    """Writes a line of progress now and then, ever less often."""

    def __init__(self) -> None:
        self._due = QUIET_SECONDS

    def __call__(self, state: _ProgressLine) -> None:
        if state.seconds >= self._due and not 0 < state.total <= state.done:
            note(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {state.name}: {state.text}; {state.left}")
            self._due = state.seconds + min(state.seconds, LONGEST_SILENCE)
