"""Sweeps on a Dask cluster that someone else started, and whose workers may die."""

import socket

import dask
import pytest
from distributed import Client, LocalCluster
from server import wait_for
from sweeps import EXAMPLES, MM1, RATE, Trap, counts, even_rates, mm1, stored_rates

import qinvert as qi
from qinvert.workflows.clusters import monitor
from qinvert.workflows.clusters import place as clusters
from qinvert.workflows.sweeps import backlog, driver, ledger

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
IN_THREADS = {"processes": False, "protocol": "tcp://", **LOOPBACK}


@pytest.fixture
def client():
    """Its two workers are threads of this process."""
    with LocalCluster(n_workers=2, **IN_THREADS) as cluster, Client(cluster) as client:
        yield client


def test_a_worker_is_killed_in_mid_run(tmp_path):
    spent, store = tmp_path / "spent", tmp_path / "store"
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster, Client(cluster) as client:
        client.register_plugin(Trap(0.5, spent))
        tally = qi.sweep(mm1(even_rates(201)), store=store, client=client)
    assert spent.exists()
    assert counts(tally) == (201, 0, 0, 0)
    assert len(stored_rates(store)) == 201


def test_a_point_that_kills_every_worker_fails_alone(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(Trap(0.5))
        tally = qi.sweep(mm1([0.4, 0.5, 0.6]), store=tmp_path, client=client)
    assert counts(tally) == (2, 0, 0, 1)
    assert "every worker that tried this point died" in tally.failure
    assert qi.query(tmp_path, "status=failed")[RATE].tolist() == [0.5, 0.5]
    assert counts(qi.sweep(mm1([0.4, 0.5, 0.6]), store=tmp_path)) == (1, 2, 0, 0)


def test_a_scheduler_is_found_by_its_address_and_few_batches_are_in_flight(
    tmp_path, client, monkeypatch
):
    monkeypatch.setattr(backlog, "MOST_POINTS", 2)
    monkeypatch.setattr(driver, "POLL_SECONDS", 0.01)
    tasks, flying = client.cluster.scheduler.tasks, []

    def look(_):
        flying.append(sum(task.state in ("queued", "processing") for task in [*tasks.values()]))

    address = client.scheduler.address
    assert (
        qi.sweep(mm1(even_rates(60)), store=tmp_path, client=address, progress=look).computed == 60
    )
    assert 0 < max(flying) <= 4
    assert len(stored_rates(tmp_path)) == 60


def test_one_large_request_is_shared_among_the_workers(client, monkeypatch):
    monkeypatch.setattr(ledger, "PART_VALUES", 50)
    model, outputs = EXAMPLES / "two_queues.toml", {"stats": "mean", "sf": range(1, 200)}
    shared, alone = qi.solve(model, outputs, client=client), qi.solve(model, outputs)
    assert all(worker.state.executed_count for worker in client.cluster.workers.values())
    for one, other in zip(shared, alone, strict=True):
        assert (one["queue"], one["at"], one["converged"]) == (other["queue"], other["at"], True)
        assert abs(one["value"] - other["value"]) <= one["error"] + other["error"]


def test_the_loss_of_the_scheduler_ends_the_sweep_and_keeps_its_results(tmp_path):
    with LocalCluster(n_workers=1, **IN_THREADS) as cluster:

        def close(tally):
            if tally.computed:
                cluster.close()

        address = cluster.scheduler_address
        with pytest.raises(OSError, match="scheduler"):
            qi.sweep(mm1(even_rates(10**5)), store=tmp_path, client=address, progress=close)
    assert stored_rates(tmp_path)


def test_workers_that_stay_paused_end_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "PAUSED_SECONDS", 0.1)
    with LocalCluster(n_workers=1, memory_limit="20MB", **IN_THREADS) as cluster:
        wait_for(lambda: not cluster.scheduler.running)
        with pytest.raises(OSError, match="paused every worker for lack of memory"):
            qi.sweep(mm1([0.5]), store=tmp_path, client=cluster.scheduler_address)


def test_an_address_where_nobody_answers_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(OSError, match=f"no Dask scheduler answers at {address}"):
            qi.sweep({"model": MM1}, store=tmp_path, client=address)
