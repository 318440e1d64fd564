"""Sweeps as real processes: signals, kills, local workers, and several sweeps into one store."""

import os
import re
import signal
import stat
import subprocess
import sys

import psutil
import pytest
from server import PATIENCE, wait_for
from stores import files
from sweeps import EXAMPLES, counts, even_rates, mm1, running, saved, stored_rates

import qinvert as qi
from qinvert.workflows.clusters.place import Place

ENDLESS = mm1({"start": 0.1, "stop": 0.9, "step": 1e-6})

UNGUARDED_SCRIPT = """
import pathlib
import sys
import dask.system
import psutil
import qinvert as qi
from qinvert.workflows.clusters import pool
from qinvert.workflows.sweeps import backlog

print("begun", flush=True)
sys.path.append(pathlib.Path("lib"))
dask.system.CPU_COUNT, pool.SECONDS_FOR_A_WORKER = 2, 1e-9  # any work is worth two workers
backlog.MOST_POINTS = 20  # so that the pace is known while points are left
hosts, workers = set(), set()

def look(tally):
    workers.update(psutil.Process().children())
    for process in [psutil.Process(), *workers]:
        hosts.update(connection.laddr.ip for connection in process.net_connections())

print(qi.sweep(sys.argv[1], store=sys.argv[2], progress=look))
print(len(workers), hosts, psutil.Process().children())
"""


@pytest.fixture(scope="module", autouse=True)
def _compile_first():
    """Or the processes would say that they are compiling."""
    qi.solve(ENDLESS["model"], ENDLESS["outputs"])


def sweeping(folder, plan, *options, log="log"):
    file = saved(folder / f"{log}.json", plan | {"name": "sweep"})
    return running("sweep", file, "--store", folder / "store", *options, log=folder / log)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("number", "options"), [(signal.SIGINT, ["--workers", 2]), (signal.SIGTERM, [])]
)
def test_a_signal_stops_a_sweep_cleanly(tmp_path, number, options):
    with sweeping(tmp_path, ENDLESS, *options) as process:
        wait_for(lambda: re.search(r" [1-9]\d* computed.* left", (tmp_path / "log").read_text()))
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, number)  # as a terminal or a batch system does
        assert process.wait(PATIENCE) == 1
    *progress, closing, advice = (tmp_path / "log").read_text().splitlines()
    assert all(re.fullmatch(r"[\d: -]{19} sweep: [\w ,:;.]+", line) for line in progress)
    assert f": {len(stored_rates(tmp_path / 'store'))} computed, 0 cached" in closing
    assert advice.startswith("stopped")
    assert all(map(has_ended, workers))


def test_a_killed_worker_is_replaced_and_a_killed_sweep_leaves_only_its_results(tmp_path):
    store = tmp_path / "store"
    with sweeping(tmp_path, ENDLESS, "--workers", 2) as process:
        wait_for(lambda: files(store))
        for first in psutil.Process(process.pid).children():
            first.kill()
        before = len(files(store))
        wait_for(lambda: len(files(store)) > before + 2)
        seconds = psutil.Process(process.pid).children()
        seen = stored_rates(store)  # while it runs
    assert len(seconds) == 2
    wait_for(lambda: all(map(has_ended, seconds)))
    kept = stored_rates(store)
    assert set(seen) <= set(kept)
    assert qi.Store(store).verify() == []
    assert counts(qi.sweep(mm1([*kept, 0.95]), store=store)) == (1, len(kept), 0, 0)


def test_two_sweeps_fill_one_store_while_it_is_read_and_compacted(tmp_path):
    def plan(start, stop):
        return mm1({"start": start, "stop": stop, "step": 0.0005})

    store, seen = qi.Store(tmp_path / "store"), []
    qi.sweep(plan(0.5, 0.5), store=store)
    with (
        sweeping(tmp_path, plan(0.1, 0.6), log="one") as one,
        sweeping(tmp_path, plan(0.4, 0.9), log="other") as other,
    ):

        def both_have_ended():
            seen.append(len(stored_rates(store)))
            store.compact()
            return None not in (one.poll(), other.poll())

        wait_for(both_have_ended)
    assert (one.returncode, other.returncode) == (0, 0)
    assert seen == sorted(seen)
    assert stored_rates(store) == [k / 2000 for k in range(200, 1801)]
    assert store.info()["records"] == 2 * 1601
    assert counts(qi.sweep(plan(0.1, 0.9), store=store)) == (0, 1601, 0, 0)


def test_a_script_without_a_main_guard_gets_workers_on_loopback(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = [
        sys.executable,
        "script.py",
        saved(tmp_path / "plan.json", mm1(even_rates(600))),
        "store",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "begun",
        "600 of 600 points: 600 computed, 0 cached, 0 unstable, 0 failed",
        "2 {'127.0.0.1'} []",
    ]
    assert len(stored_rates(tmp_path / "store")) == 600


def test_workers_that_cannot_start_end_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(OSError, match="the local workers fail to start"):
        qi.sweep(mm1([0.5]), store=tmp_path, workers=2)


def test_a_local_worker_does_not_wait_on_its_standard_input():
    """On Windows that would block the loading of SciPy's libraries."""
    with Place(workers=2).connect() as client:
        standard_input = client.submit(os.fstat, 0).result(timeout=PATIENCE)
    assert stat.S_ISCHR(standard_input.st_mode)  # the null device, and no pipe


ONE_WORKER = """
import sys
import qinvert as qi

print(qi.sweep(sys.argv[1], store=sys.argv[2], workers=1).computed)
print(qi.search_strategies(sys.argv[3], workers=1).total > 0)
print({"dask", "distributed"} & sys.modules.keys())
"""


def test_one_worker_is_this_process(tmp_path):
    plan = saved(tmp_path / "plan.json", mm1(even_rates(9)))
    command = [sys.executable, "-c", ONE_WORKER, plan, tmp_path, EXAMPLES / "two_queues.toml"]
    assert subprocess.check_output(command, text=True).split() == ["9", "True", "set()"]
    assert len(stored_rates(tmp_path)) == 9
