"""Answers and refusals of a real server."""

import json
import math
import re
import shlex
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cli import run, strict_json
from fastapi.openapi.models import OpenAPI
from server import PATIENCE, Server

import qinvert as qi

LIMITS = "--max-body 20000 --max-queues 4 --max-points 50 --max-grid 20 --max-sweep-records 500"
QUEUE = {"service": {"dist": "exponential", "mean": 1}, "switchover": 0, "arrival_rate": 0.25}
MODEL = {"queues": [QUEUE]}
FORMULA = {"formula": "1/(s+1)", "at": [1]}


def mm1(rate):
    return {"queues": [QUEUE | {"arrival_rate": rate}]}


def grid(count):
    return {"Q1.arrival_rate": {"start": 0.1, "stop": 1, "num": count}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("http"), *LIMITS.split(), "--max-page", 30) as server:
        yield server
    assert server.process.returncode == 0
    assert "Traceback" not in server.log.read_text()


def answer(response):
    assert response.is_success, response.text
    assert response.headers["content-type"] == "application/json"
    return strict_json(response.text)


def test_solve(server):
    outputs = [{"stats": ["mean"], "sf": [2], "quantile": [1]}]
    mean, tail, end = answer(server.post("/solve", json={"model": mm1(0.5), "outputs": outputs}))
    assert list(mean) == ["queue", "measure", "stat", "at", "value", "error", "converged"]
    assert (mean["at"], mean["value"], mean["converged"]) == (None, pytest.approx(1), True)
    assert abs(tail["value"] - 0.5 / math.e) <= tail["error"] <= 1e-8
    assert end["value"] == "Infinity"


def test_a_route_is_solved_within_the_limits(server):
    model = {"route": [["Q1", "Q2"]], "queues": [QUEUE, QUEUE]}
    body = {"model": model, "outputs": {"stats": ["mean"]}}
    records = answer(server.post("/solve", json=body))
    assert [record["value"] for record in records] == pytest.approx([2 / 3, 4 / 3])
    long = server.post("/solve", json={"model": model | {"route": [["Q1", "Q2"]] * 3}})
    assert (long.status_code, "--max-queues" in long.text) == (422, True)
    limited = {"model": {"queues": [QUEUE | {"limit": 1}]}, "method": "euler"}
    refused = server.post("/solve", json=limited)
    assert (refused.status_code, "simulat" in refused.text) == (422, True)


def test_each_method_gets_its_own_answer(server):
    wait = qi.PollingModel.from_dict(MODEL).waiting_time()
    for method in ("euler", "talbot", "euler"):
        body = {"model": MODEL, "outputs": {"sf": 7}, "method": method}
        [record] = answer(server.post("/solve", json=body))
        assert record["value"] == wait.evaluate("sf", [7], method=method).value[0]


def test_an_undefined_value_is_null_with_its_reason(server):
    model = {"queues": [QUEUE, QUEUE | {"arrival_rate": 0, "name": "é<b>"}]}
    record = answer(server.post("/solve", json={"model": model}))[-1]
    assert (record["queue"], record["value"], record["converged"]) == ("é<b>", None, False)
    assert "nobody" in record["message"]


def test_invert(server):
    [record] = answer(server.post("/invert", json=FORMULA | {"method": "Talbot"}))
    assert record["value"] == pytest.approx(1 / math.e, abs=1e-8)
    named = FORMULA | {"formula": "a/(s+b)", "let": {"a": 2, "b": "a/2"}}
    assert answer(server.post("/invert", json=named))[0]["value"] == pytest.approx(2 / math.e)
    entire = {"formula": "erf(z)", "at": 41, "radius": "inf", "atol": 0}
    assert answer(server.post("/invert", json=entire))[0]["converged"]
    [record] = answer(server.post("/invert", json={"formula": "x/(x-2)", "kind": "z", "at": [3]}))
    assert record["value"] == pytest.approx(8)
    assert "powers of 1/x" in record["read_as"]
    assert "was passed" in record["message"]
    precise = server.post("/invert", json=FORMULA | {"digits": 30})
    assert '"value": 0.367879441171442321595523770161' in precise.text


def test_equal_requests_are_computed_once_however_they_are_spelt(server):
    untidy = {"Model": {"QUEUES": [QUEUE | {"arrival_rate": "3/10"}]}}
    bodies = [json.dumps({"model": mm1(0.3)}, indent=n).encode() for n in range(6)]
    bodies += [json.dumps(untidy).encode(encoding) for encoding in ("utf-8-sig", "utf-16")]
    before = server.health()["computed"]
    with ThreadPoolExecutor(16) as pool:
        responses = list(pool.map(lambda body: server.post("/solve", content=body), 2 * bodies))
    assert all(answer(response) == answer(responses[0]) for response in responses)
    assert server.health()["computed"] == before + 1


def test_the_store_is_shared_with_other_programs_both_ways(server):
    stored = qi.solve(mm1(0.35), store=server.store)
    before = server.health()["computed"]
    assert answer(server.post("/solve", json={"model": mm1(0.35)})) == stored
    assert server.health()["computed"] == before
    answer(server.post("/solve", json={"model": mm1(0.35), "outputs": {"cdf": 7}}))
    assert qi.query(server.store, "at=7", stat="cdf")["value"].tolist() == pytest.approx(
        [1 - 0.35 * math.exp(-0.65 * 7)]
    )


def test_a_sweep_is_submitted_followed_and_queried(server):
    response = server.post("/sweeps", json={"model": MODEL, "grid": grid(10), "name": "../a b"})
    assert response.status_code == 202
    status = server.finish(response.json()["id"])
    assert answer(server.get(response.headers["location"])) == status
    assert status in answer(server.get("/sweeps"))
    assert (status["state"], status["computed"] + status["cached"]) == ("done", 9)
    assert status["unstable"] == 1

    def query(**filters):
        return server.get("/query", params={"sweep": "../a b", **filters})

    last, unstable = answer(query(stat="mean", where=["Q1.arrival_rate>0.85"]))
    assert (last["Q1.arrival_rate"], last["value"]) == (0.9, pytest.approx(9))
    assert (unstable["status"], unstable["value"]) == ("unstable", None)
    assert "--max-page" in query().json()["detail"]
    pages = answer(query(limit=30)) + answer(query(offset=30))
    assert len({json.dumps(record) for record in pages}) == len(pages) == 50


def test_the_description_is_typed_and_its_examples_run(server):
    description = answer(server.get("/openapi.json"))
    OpenAPI.model_validate(description)
    assert "openapi.json" in server.get("/docs").text
    schemas = description["components"]["schemas"]
    referred = {text.split('"')[0] for text in json.dumps(description).split("/schemas/")[1:]}
    assert referred == schemas.keys() >= {"Model", "Time", "Output", "Record", "SweepStatus"}
    for path in ("/solve", "/invert", "/sweeps"):
        body = description["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        assert answer(server.post(path, json=body["example"]))


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_calls_in_the_manual_run(server):
    page = (Path(__file__).parents[3] / "docs" / "http.md").read_text(encoding="utf-8")
    calls = re.findall(r"^\$ curl ((?:'[^']*'|[^'\n])*)", page, re.MULTILINE)
    assert len(calls) >= 5
    for call in calls:
        address, *options = shlex.split(call)
        address = server.base_url.join(address.removeprefix("localhost:8000"))
        assert address.netloc == server.base_url.netloc
        command = ["curl", "--silent", "--fail", "--globoff", "--noproxy", "*", str(address)]
        reply = strict_json(subprocess.check_output(command + options, timeout=PATIENCE))
        assert reply
        if "id" in reply:
            assert server.finish(reply["id"])["state"] == "done"


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("/solve", b"", 400, "empty"),
        ("/solve", b'{"model": ', 400, "not valid JSON"),
        ("/solve", b"[1]", 400, "expected a table"),
        # From Python 3.14 on, the parser gets to the end of these lists, and finds them open.
        ("/solve", b"[" * 15000, 400, "too deeply" if sys.version_info < (3, 14) else "valid JSON"),
        ("/solve", b'{"caf\xe9": 1}', 400, "not UTF-8"),
        ("/solve", {}, 422, "'model' is missing"),
        ("/solve", {"model": MODEL, "\ud800": 1}, 422, "unknown key"),
        ("/solve", {"model": MODEL, "output": []}, 422, "did you mean 'outputs'"),
        ("/solve", {"model": MODEL, "store": "elsewhere"}, 422, "unknown key 'store'"),
        ("/solve", {"model": "examples/two_queues.toml"}, 422, "opens no files"),
        ("/sweeps", {"model": "examples/two_queues.toml"}, 422, "opens no files"),
        ("/solve", {"model": mm1(math.nan)}, 422, "Q1: arrival_rate must be a finite number"),
        ("/solve", {"model": mm1(1.5)}, 422, "its load is 1.5"),
        ("/solve", {"model": MODEL, "outputs": {"queues": "Q7"}}, 422, "unknown queue 'Q7'"),
        ("/solve", {"model": MODEL, "atol": -1}, 422, "must not be negative"),
        ("/invert", FORMULA | {"formula": "open('a')"}, 422, "unknown name 'open'"),
        ("/invert", FORMULA | {"at": []}, 422, "at: "),
        ("/invert", FORMULA | {"digits": 10**6}, 422, "digits"),
        ("/sweeps", {"model": MODEL, "grid": {"Q1.rate": [1]}}, 422, "Q1.rate"),
        ("/sweeps", {"model": MODEL, "grid": 3}, 422, "grid"),
        ("/solve", b" " * 20001, 413, "20,000 (--max-body)"),
        ("/solve", {"model": {"queues": [QUEUE] * 5}}, 422, "4 (--max-queues)"),
        ("/sweeps", {"model": {"queues": [QUEUE] * 5}}, 422, "4 (--max-queues)"),
        ("/solve", {"model": MODEL, "outputs": {"sf": [*range(51)]}}, 422, "50 (--max-points)"),
        ("/sweeps", {"model": MODEL, "outputs": {"sf": [*range(51)]}}, 422, "50 (--max-points)"),
        ("/invert", FORMULA | {"at": [*range(51)]}, 422, "50 (--max-points)"),
        ("/sweeps", {"model": MODEL, "grid": grid(21)}, 422, "20 (--max-grid)"),
        ("/sweeps", {"model": MODEL, "grid": grid(10**15)}, 422, "the limit is"),
        (
            "/sweeps",
            {"model": MODEL, "grid": grid(20), "outputs": {"sf": [*range(26)]}},
            422,
            "500 (--max-sweep-records)",
        ),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_a_bad_request_is_told_why(server, path, body, status, message):
    response = server.post(path, content=body if isinstance(body, bytes) else json.dumps(body))
    assert response.status_code == status
    assert message in response.json()["detail"]


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/sweeps/none", 404, "no sweep with this id"),
        ("/query?where=nonsense", 422, "nonsense"),
        ("/query?limit=0", 422, "limit"),
        ("/query?store=elsewhere", 422, "store"),
    ],
)
def test_a_bad_address_is_told_why(server, path, status, message):
    response = server.get(path)
    assert response.status_code == status
    assert message in response.json()["detail"]


def test_a_body_of_undeclared_length_is_limited_too(server):
    assert server.post("/solve", content=(b" " * 1000 for _ in range(21))).status_code == 413


def test_a_caller_may_hang_up_in_mid_request(server):
    with socket.create_connection(("127.0.0.1", server.base_url.port)) as connection:
        connection.sendall(b"POST /solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
    assert server.health()["status"] == "ok"


@pytest.mark.parametrize("header", [{"Origin": "http://site.test"}, {"Host": "site.test"}])
def test_another_sites_page_is_refused(server, header):
    assert server.post("/invert", json=FORMULA, headers=header).status_code == 403


def test_a_port_that_is_taken_is_reported(server, tmp_path):
    result = run("serve", "--store", tmp_path, "--port", server.base_url.port)
    assert result.status == 1
    assert "--port" in result.err
