"""A real server under long work, stopped and started again, and behind a token."""

import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from cli import run
from server import Server, wait_for

import qinvert as qi
from qinvert.service.http import server as listening
from qinvert.service.http.access import check_host

QUEUE = {"service": {"dist": "exponential", "mean": 1}, "switchover": 0, "arrival_rate": 0.25}
SOLVE = {"model": {"queues": [QUEUE]}}
ENDLESS = {"formula": "1/sqrt(s^2+1)", "at": list(range(1, 20000)), "digits": 200}


def sweep(name, count):
    grid = {"Q1.arrival_rate": {"start": 0.6, "stop": 0.9, "num": count}}
    return SOLVE | {"name": name, "grid": grid}


def children(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_long_work_blocks_neither_health_nor_stored_answers_nor_stopping(tmp_path):
    with ThreadPoolExecutor(1) as pool, Server(tmp_path, "--max-seconds", 3600) as server:
        stored = qi.solve(SOLVE["model"], store=server.store)
        endless = pool.submit(server.post, "/invert", json=ENDLESS)
        wait_for(lambda: server.health()["waiting"])
        assert server.post("/solve", json=SOLVE).json() == stored
        assert len(server.get("/query").json()) == len(stored)
        assert not endless.done()
        processes = children(server)
        assert server.stop(signal.SIGINT) == 0
        assert endless.result().status_code == 503
    wait_for(lambda: all(map(has_ended, processes)))


def test_the_time_limits_end_the_work_and_the_server_goes_on(tmp_path):
    with Server(tmp_path, "--max-seconds", 2, "--max-sweep-seconds", 0.2) as server:
        id = server.post("/sweeps", json=sweep("long", 100_000)).json()["id"]
        status = server.finish(id)
        assert status["state"] == "failed"
        assert "0.2 (--max-sweep-seconds)" in status["message"]

        processes = children(server)
        response = server.post("/invert", json=ENDLESS)
        assert response.status_code == 422
        assert "2 (--max-seconds)" in response.json()["detail"]
        assert sum(map(has_ended, processes)) == 1
        assert server.post("/solve", json=SOLVE).status_code == 200


def test_a_restart_in_mid_sweep_loses_and_doubles_nothing(tmp_path):
    with Server(tmp_path) as server:
        long = server.post("/sweeps", json=sweep("long", 100_000)).json()["id"]
        short = server.post("/sweeps", json=sweep("short", 3)).json()["id"]
        assert server.post("/sweeps", json=sweep("long", 100_000)).json()["id"] == long
        before = server.follow(long, lambda status: status["computed"])
        assert before["state"] == "running"
        processes = children(server)
        server.stop(signal.SIGKILL)
    wait_for(lambda: all(map(has_ended, processes)))

    with Server(tmp_path) as server:
        after = server.follow(long, lambda status: status["computed"])
        assert after["state"] == "running"
        assert after["cached"] >= before["computed"]
        assert server.delete(f"/sweeps/{long}").json()["state"] == "cancelled"
        assert server.finish(short)["state"] == "done"
        records = server.get("/query", params={"sweep": "long", "stat": "mean"}).json()
        assert server.delete(f"/sweeps/{short}").json()["state"] == "done"

    rates = [record["Q1.arrival_rate"] for record in records]
    assert 100_000 > len(rates) == len(set(rates)) >= after["cached"] + after["computed"]
    assert [record["value"] for record in records] == pytest.approx([r / (1 - r) for r in rates])


def test_a_token_is_needed_once_it_is_set(tmp_path):
    with Server(tmp_path, token="sesame") as server:
        for given in ("", "Bearer sesam", "Basic sesame", "sesame"):
            response = server.get("/sweeps", headers={"Authorization": given})
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
        for path, operations in server.get("/openapi.json").json()["paths"].items():
            statuses = {server.request(method, path).status_code for method in operations}
            assert statuses == {200 if path == "/health" else 401}
        assert server.get("/sweeps", headers={"Authorization": "Bearer sesame"}).json() == []


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.test"])
def test_any_address_but_loopback_needs_a_token(host, tmp_path, monkeypatch):
    monkeypatch.delenv("QINVERT_TOKEN", raising=False)
    monkeypatch.setattr(listening, "_listen", lambda *_: pytest.fail("it went on to listen"))
    result = run("serve", "--store", tmp_path, "--host", host)
    assert result.status == 2
    assert "needs a token" in result.err
    check_host(host, "sesame")
    with pytest.raises(ValueError, match="not empty"):
        check_host(host, " ")
