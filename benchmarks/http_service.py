"""The latency of a real `qinvert serve` on loopback, under 16 concurrent clients and under one."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

CLIENTS = 16
REPEATS = 3200
NEW_MODELS = 320

MODEL = Path(__file__).parents[1] / "examples" / "two_queues.toml"
HEALTH = ("GET", "/health", None)


def solve(rate):
    """The request for the summary of the example, with this arrival rate at its second queue."""
    model = tomllib.loads(MODEL.read_text())
    model["queues"][1]["arrival_rate"] = rate
    return "POST", "/solve", json.dumps({"model": model}).encode()


@contextmanager
def serving(store):
    """The port of a server whose workers have started."""
    command = [sys.executable, "-m", "qinvert.service", "serve", "--store", store, "--port", "0"]
    environment = os.environ | {"QINVERT_TOKEN": ""}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            line = server.stderr.readline()
            if not (address := re.search(r"127\.0\.0\.1:(\d+)", line)):
                sys.exit(line)
            port = int(address[1])
            invert = [{"formula": "1/s", "at": at} for at in range(1, 4 * CLIENTS)]
            measure(port, [("POST", "/invert", json.dumps(body)) for body in invert])
            yield port
        finally:
            server.terminate()


def call(port, requests):
    """One client's requests, in turn on one connection: the seconds and the status of each."""
    outcomes = []
    with closing(HTTPConnection("127.0.0.1", port, timeout=300)) as connection:
        for request in requests:
            start = time.perf_counter()
            connection.request(*request)
            response = connection.getresponse()
            response.read()
            outcomes.append((time.perf_counter() - start, response.status))
    return outcomes


def measure(port, requests, clients=CLIENTS):
    with ThreadPoolExecutor(clients) as pool:
        shares = pool.map(lambda first: call(port, requests[first::clients]), range(clients))
        return [outcome for share in shares for outcome in share]


def compare(port, clients, situation=""):
    """Rows for the health check and a cached answer, in rounds so that noise hits both alike."""
    health, cached, request = [], [], solve(0.5)
    call(port, [request])
    for _ in range(4):
        health += measure(port, [HEALTH] * (REPEATS // 4), clients)
        cached += measure(port, [request] * (REPEATS // 4), clients)
    row(f"health{situation}", clients, health, health)
    row(f"cached answer{situation}", clients, cached, health)
    return health


@contextmanager
def busy(port):
    """Meanwhile a long sweep runs, which computes on every core."""
    grid = {"Q2.arrival_rate": {"start": 0.1, "stop": 0.9, "num": 100_000}}
    body = json.dumps(json.loads(solve(0.5)[2]) | {"grid": grid})

    def ask(*request):
        with closing(HTTPConnection("127.0.0.1", port, timeout=300)) as connection:
            connection.request(*request)
            return json.load(connection.getresponse())

    path = f"/sweeps/{ask('POST', '/sweeps', body)['id']}"
    while (status := ask("GET", path))["state"] in ("queued", "running") and not status["computed"]:
        time.sleep(0.1)
    yield
    if (status := ask("DELETE", path))["state"] != "cancelled":
        sys.exit(f"the sweep did not last through the measurement: {status}")


def median(outcomes):
    return statistics.median(seconds for seconds, _ in outcomes)


def errors(outcomes):
    return sum(status != 200 for _, status in outcomes)


def row(name, clients, outcomes, health):
    slow = statistics.quantiles((seconds for seconds, _ in outcomes), n=100)[-1]
    print(
        f"| {name} | {clients} | {len(outcomes):,} | {errors(outcomes)} "
        f"| {median(outcomes) * 1e3:,.2f} ms | {slow * 1e3:,.1f} ms "
        f"| {median(outcomes) / median(health):,.1f} |"
    )


def main():
    print("| request | clients | requests | errors | median | 99th percentile | over health |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    new = [solve(0.1 + 0.3 * i / NEW_MODELS) for i in range(NEW_MODELS)]
    with TemporaryDirectory() as store:
        with serving(store) as port:
            compare(port, 1)
            health = compare(port, CLIENTS)
            row("new model", CLIENTS, measure(port, new), health)
        with serving(store) as port:
            row("first read from the store, after a restart", CLIENTS, measure(port, new), health)
            with busy(port):
                compare(port, CLIENTS, ", during a sweep")


if __name__ == "__main__":
    main()
