"""Real processes that share a store, and are killed at any moment."""

import multiprocessing
import random
import time
from contextlib import contextmanager, suppress

from server import PATIENCE
from stores import add, compact_for_ever, compact_once, files, held, write_for_ever

from qinvert import Store

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["qinvert.store"])


@contextmanager
def killed_at_exit(function, *arguments):
    """Begins once the process has sent something. Gives a pipe, and a list for what is unread."""
    pipe, theirs = FORKS.Pipe(duplex=False)
    process = FORKS.Process(target=function, args=(*arguments, theirs))
    process.start()
    theirs.close()
    unread = []
    try:
        assert pipe.poll(PATIENCE)
        yield pipe, unread
    finally:
        process.kill()
        process.join()
    assert process.exitcode in (0, -9)
    with pipe, suppress(EOFError):
        while True:
            unread.append(pipe.recv())


def test_a_killed_writer_loses_nothing_that_it_had_finished(tmp_path):
    rng, finished = random.Random(1), set()
    for kill in range(30):
        with killed_at_exit(write_for_ever, tmp_path, kill * 10**5) as (_, written):
            time.sleep(rng.uniform(0, 0.02))
        finished.update(written)
    assert Store(tmp_path).verify() == []
    xs = set(held(tmp_path))
    assert finished <= xs
    assert len(xs - finished) <= 30  # each may have died between its rename and its report


def test_a_killed_compaction_loses_and_doubles_nothing(tmp_path):
    rng, longest, cut_short, xs = random.Random(2), 0.02, 0, []
    for _ in range(30):
        for x in range(len(xs), len(xs) + 4):
            add(tmp_path, [x])
            xs.append(x)
        with killed_at_exit(compact_once, tmp_path) as (_, news):
            time.sleep(rng.uniform(0, longest))
        cut_short += "ended" not in news
        longest *= 0.6 if "ended" in news else 1.3  # to suit the speed of the machine
        assert held(tmp_path) == xs
    assert cut_short
    store = Store(tmp_path)
    assert store.verify() == []
    assert store.info()["records"] == 6 * len(xs)
    store.compact()
    assert len(files(tmp_path)) == 1
    assert held(tmp_path) == xs


def test_a_reader_misses_nothing_beside_two_writers_and_two_compactions(tmp_path):
    finished = set()
    with (
        killed_at_exit(write_for_ever, tmp_path, 0) as (one, _),
        killed_at_exit(write_for_ever, tmp_path, 10**5) as (other, _),
        killed_at_exit(compact_for_ever, tmp_path) as (first, _),
        killed_at_exit(compact_for_ever, tmp_path) as (second, _),
    ):
        reads = removed = 0
        while reads < 10 or removed < 100:
            finished.update(unread(one), unread(other))
            assert finished <= set(held(tmp_path))
            reads, removed = reads + 1, removed + sum(unread(first)) + sum(unread(second))
    assert Store(tmp_path).verify() == []


def unread(pipe):
    news = []
    while pipe.poll():
        news.append(pipe.recv())
    return news
