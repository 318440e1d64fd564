"""The timer and the tables of all benchmarks. Import it before NumPy: it asks for one thread."""

import os
import resource
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

WALL = time.perf_counter


def least_times(*works, repeats=1, seconds=0.0, clock=time.process_time):
    """The least time of each work. They take turns, so that all meet the same machine.

    In each of the `repeats` turns, a work runs once, and again until it has run for `seconds`.
    """
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times, strict=True):
            spent = 0.0
            while spent <= seconds:
                start = clock()
                work()
                own.append(clock() - start)
                spent += own[-1]
    return [min(own) for own in times]


def least_time(work, **options):
    return least_times(work, **options)[0]


def peak_megabytes():
    """The most memory that this process has held."""
    status = Path("/proc/self/status")  # on Linux, ru_maxrss starts at the parent's
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def shown(seconds):
    return f"{seconds:,.1f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def compared(what, above, below):
    """A row with two times and their ratio."""
    return what, f"{shown(above)} / {shown(below)}", ratio(above, below)


def ratio(above, below):
    return f"{above / below:,.{0 if above > 20 * below else 1 if above > 2 * below else 2}f}"


def table(header, rows):
    """Print Markdown, a row at a time."""
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
