"""Kills sweeps and compaction at random moments, and checks their store after each round.

    python benchmarks/kills.py [KILLS]

In a round, two writers and two compactions share the store. Each gets SIGKILL at its own moment.
The status is 1 if a record is lost, doubled or changed, or a file is damaged.
"""

import multiprocessing
import random
import signal
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import table

import h5py
import numpy as np

import qinvert as qi

FORKS = multiprocessing.get_context("fork")
MODEL = qi.PollingModel.mg1(0.5, qi.Exponential(1.0))
RATE, TIMES = "Q1.arrival_rate", (1.0, 2.0, 5.0)
FAULTS = ("records lost", "records doubled", "records changed", "files damaged")

# Rounds grow and shrink with the machine's pace, so that the writers finish about this many sweeps.
SWEEPS_IN_A_ROUND = 6


def write(store, rng):
    """A sweep of one new point, so that most of the time goes to the store. Returns its rate."""
    rate = rng.uniform(0.1, 0.9)
    qi.sweep({"model": MODEL, "grid": {RATE: [rate]}, "outputs": {"sf": TIMES}}, store=store)
    return rate


def write_for_ever(store, seed, pipe):
    rng = random.Random(seed)
    while True:
        pipe.send(write(store, rng))


def compact_for_ever(store, seed, pipe):
    while True:
        qi.Store(store).compact()


def one_round(store, rng, longest):
    """The rates that the writers had reported as stored before they were killed."""
    pipe, theirs = FORKS.Pipe(duplex=False)
    works = [write_for_ever, compact_for_ever] * 2
    processes = [FORKS.Process(target=w, args=(store, rng.random(), theirs)) for w in works]
    for process in processes:
        process.start()
    theirs.close()
    rng.shuffle(processes)
    moments = sorted(rng.uniform(0, longest) for _ in processes)
    for process, pause in zip(processes, np.diff(moments, prepend=0), strict=True):
        time.sleep(pause)
        process.kill()
    for process in processes:
        process.join()
        assert process.exitcode == -signal.SIGKILL, "a process failed before it was killed"
    rates = []
    with pipe, suppress(EOFError):
        while True:
            rates.append(pipe.recv())
    return rates


def check(store, promised, seen):
    """Counts `FAULTS`. `seen` has the value and error of each record so far, and gains the new."""
    frame = qi.query(store)
    rate, at, value = (frame[name].to_numpy() for name in (RATE, "at", "value"))
    now = {
        (r, t): answer for r, t, *answer in frame[[RATE, "at", "value", "error"]].values.tolist()
    }
    expected = seen.keys() | {(own, t) for own in {*promised, *rate} for t in TIMES}
    wrong = ~(abs(value - rate * np.exp((rate - 1) * at)) <= 1e-8)  # the tail of M/M/1
    changed = sum(seen.setdefault(key, answer) != answer for key, answer in now.items())
    damaged = qi.Store(store).verify()
    found = len(expected - now.keys()), len(frame) - len(now), wrong.sum() + changed, len(damaged)
    return Counter(dict(zip(FAULTS, found, strict=True)))


def records_in_files(store):
    """As h5py sees them, with any copies."""
    total = 0
    for path in store.glob("*.h5"):
        with h5py.File(path) as file:
            total += len(file["records/value"])
    return total


def main(wanted, store):
    rng, seen, faults = random.Random(1), {}, Counter()
    check(store, [write(store, rng)], seen)
    kills = with_copies = 0
    longest = 0.5
    while kills < wanted and not faults.total():
        promised = one_round(store, rng, longest)
        faults += check(store, promised, seen)
        kills += 4
        longest *= 1.1 if len(promised) < SWEEPS_IN_A_ROUND else 0.9
        with_copies += records_in_files(store) > len(seen)
    drafts = len(list(store.glob(".unfinished-*")))
    qi.Store(store).compact()
    faults |= check(store, [], seen)
    faults["records doubled"] += max(0, records_in_files(store) - len(seen))
    rows = {
        "kills": kills,
        "kills in the middle of writing a file": drafts,
        "rounds that left a record in two files": with_copies,
        "records": len(seen),
        **{fault: faults[fault] for fault in FAULTS},
    }
    table(["what", "count"], ((what, f"{n:,}") for what, n in rows.items()))
    return bool(faults.total())


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000, Path(scratch)))
