"""Workers that are frozen, stuck, gone or of another qinvert never stall a sweep in silence."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from distributed import Client, LocalCluster
from server import PATIENCE
from stores import files
from sweeps import counts, even_rates, mm1, stored_rates

import qinvert as qi
from qinvert.engine.recursion.kernels.compiling import compiling
from qinvert.workflows.clusters import dispatch, identity, monitor
from qinvert.workflows.sweeps import backlog, batches, driver


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(monitor, "COUNT_SECONDS", 0.02)
    monkeypatch.setattr(monitor, "SURVEY_SECONDS", 0.1)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(backlog, "MOST_POINTS", 2)


@contextmanager
def client_with(threads):
    """Its workers are threads of this process."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=threads, threads_per_worker=1, processes=False, **loopback) as made,
        Client(made) as client,
    ):
        yield client


@contextmanager
def process_of(program, *arguments, path=""):
    """Dask's worker or scheduler as a process, which finds its modules in `path` first."""
    command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{program}", *map(str, arguments)]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if program == "worker":
        command += ["--no-nanny", "--nthreads", "1", "--name", "odd"]
    environment = os.environ | {"PYTHONPATH": str(path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def old_qinvert(tmp_path):
    """A folder with a qinvert that has none of our modules."""
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "qinvert.py").write_text("__version__ = '0.0.7'")
    return tmp_path / "old"


def watching(said):
    def look(tally):
        assert tally.seconds < PATIENCE
        said.add(tally.waiting)

    return look


def test_a_worker_of_another_qinvert_is_named(tmp_path, old_qinvert):
    message = r"worker odd at tcp://\S+ has another version of qinvert, 0\.0\.7 .* has "
    with (
        client_with(0) as client,
        process_of("worker", client.scheduler.address, path=old_qinvert) as worker,
    ):
        with pytest.raises(OSError, match=message + qi.__version__):
            qi.sweep(mm1([0.5]), store=tmp_path, client=client, progress=watching(set()))
        assert worker.poll() is None
    assert not files(tmp_path)


def test_a_scheduler_of_another_qinvert_is_named(tmp_path, old_qinvert):
    file = tmp_path / "scheduler.json"
    with (
        process_of("scheduler", "--port", 0, "--scheduler-file", file, path=old_qinvert),
        Client(scheduler_file=file, timeout=PATIENCE) as client,
        pytest.raises(OSError, match=r"scheduler at tcp://\S+ has another version .* 0\.0\.7"),
    ):
        qi.sweep(mm1([0.5]), store=tmp_path, client=client)


def test_other_source_under_the_same_version_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(identity, "SOURCE_DIGEST", "edited")
    message = r"worker \S+ .*has another version.*\(source [0-9a-f]{8}\).*\(source edited\)"
    with (
        client_with(0) as client,
        process_of("worker", client.scheduler.address),
        pytest.raises(OSError, match=message),
    ):
        qi.sweep(mm1([0.5]), store=tmp_path, client=client, progress=watching(set()))
    assert not files(tmp_path)


def test_the_batches_of_a_frozen_worker_go_to_another(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "FROZEN_SECONDS", 2)
    monkeypatch.setattr(dispatch, "OVERDUE_SECONDS", PATIENCE)
    said = set()
    with client_with(0) as client, process_of("worker", client.scheduler.address) as worker:
        client.wait_for_workers(1)
        worker.send_signal(signal.SIGSTOP)

        def bring_help(tally):
            watching(said)(tally)
            if tally.waiting and not client.cluster.worker_spec:
                assert (tally.workers, tally.seconds_left) == (0, None)
                client.cluster.scale(1)

        with pytest.warns(UserWarning, match="no sign of life from the worker odd at tcp://"):
            tally = qi.sweep(
                mm1(even_rates(20)), store=tmp_path, client=client, progress=bring_help
            )
    assert counts(tally) == (20, 0, 0, 0)
    assert len(stored_rates(tmp_path)) == 20
    assert "1 of 1 workers not answering" in said


def test_a_batch_whose_thread_hangs_is_copied_to_an_idle_worker(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "OVERDUE_SECONDS", 0.3)
    answer_part, first, released = batches.answer_part, threading.Lock(), threading.Event()

    def hang_once(*arguments):
        if first.acquire(blocking=False):
            released.wait()
        return answer_part(*arguments)

    monkeypatch.setattr(batches, "answer_part", hang_once)
    with client_with(2) as client:
        try:
            plan = mm1(even_rates(20))
            tally = qi.sweep(plan, store=tmp_path, client=client, progress=watching(set()))
        finally:
            released.set()
    assert counts(tally) == (20, 0, 0, 0)
    assert len(stored_rates(tmp_path)) == 20


def test_workers_that_compile_are_told_of(tmp_path, monkeypatch):
    answer_part, said, told = batches.answer_part, [], threading.Event()

    def compile_first(*arguments):
        with compiling():
            told.wait(PATIENCE)
        return answer_part(*arguments)

    def look(tally):
        said.append(tally.waiting)
        if tally.waiting:
            told.set()

    monkeypatch.setattr(batches, "answer_part", compile_first)
    with client_with(1) as client:
        assert qi.sweep(mm1([0.5]), store=tmp_path, client=client, progress=look).computed == 1
    assert "1 of 1 workers compiling, on a first run" in said
    assert said[-1] == ""


def test_the_loss_of_all_workers_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "SILENT_SECONDS", 0)
    stop = threading.Event()
    with client_with(1) as client:

        def send_away(tally):
            assert tally.seconds < PATIENCE
            client.cluster.scale(0)
            if tally.waiting:
                stop.set()

        plan = mm1(even_rates(10**4))
        with pytest.warns(UserWarning, match=r"waiting for workers \(all workers are gone\)"):
            tally = qi.sweep(plan, store=tmp_path, client=client, progress=send_away, stop=stop)
    assert (tally.workers, tally.waiting, tally.seconds_left) == (0, "all workers are gone", None)
