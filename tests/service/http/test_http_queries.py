"""Pages of a store that changes, warnings, CSV and ranges, from a real server."""

import csv
import io
import math
import os

import pytest
from cli import run
from server import Server
from stores import add

from qinvert import Store
from qinvert.service.http.limits import RefusedError
from qinvert.service.http.work import paging
from qinvert.store.querying import Filters

QUEUE = {"service": {"dist": "exponential", "mean": 1}, "switchover": 0, "arrival_rate": 0.5}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(folder))
        server = Server(folder, "--max-seconds", "1e9", "--max-sweep-seconds", "1e300")
    with server:
        yield server
    assert "Traceback" not in server.log.read_text()


def table(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8", response.text
    return list(csv.DictReader(io.StringIO(response.text)))


def test_the_links_give_each_row_once_while_rows_arrive_and_move(server):
    add(server.store, range(10, 30), name="old")
    add(server.store, range(20, 40), name="new", started=2.0)
    address = "/query?queue=A&queue=B&where=x<50"
    expected = server.get(address).json()
    assert server.get(f"{address}&limit=7&offset=7").json() == expected[7:14]
    response = server.get(f"{address}&limit=25")
    rows = response.json()
    for turn in range(1, 8):
        add(server.store, [turn, 10 + turn], name="new", started=2.0)  # before the reader's place
        add(server.store, [30 + turn], name="old", started=2.0 + turn)  # takes a name and points
        Store(server.store).compact()
        response = server.get(response.links["next"]["url"])
        assert response.headers["x-total-count"] == "180"
        rows += response.json()
    assert "link" not in response.headers
    assert rows == expected
    assert server.get(f"{address}&offset={10**30}&limit={10**30}").json() == []


def test_a_lost_snapshot_is_made_again_or_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(paging, "private_folder", lambda: tmp_path)
    store = add(tmp_path / "store", range(5))
    before = store.query()

    def page(start, snapshot, query="all"):
        pager = paging.Pager(store, Filters.of(), query, lambda _: None)
        return pager.page(slice(start, start + 10), snapshot)

    def lose():
        for path in (tmp_path / "pages").iterdir():
            os.utime(path, (0, 0))
        page(0, None, "another")

    name = page(0, None).snapshot
    lose()
    assert page(10, name).rows["value"].tolist() == before["value"][10:20].tolist()
    add(store, [-1])
    assert page(20, name).rows["x"].tolist() == before["x"][20:].tolist()
    lose()
    with pytest.raises(RefusedError, match="ask for the first page again"):
        page(10, name)


@pytest.mark.parametrize(
    ("filters", "warning"),
    [
        ({"sweep": "tpyed"}, "no record has the sweep 'tpyed': did you mean 'typed'?"),
        ({"queue": "é中\r\n"}, r"no record has the queue '\xe9\u4e2d\r\n'"),
        ({"queue": "Q" * 5000}, "no record has the queue 'QQQ"),
    ],
)
def test_a_mistyped_name_is_explained_in_a_header(server, filters, warning):
    add(server.store, [100], name="typed")
    for _ in range(2):
        response = server.get("/query", params=filters)
        assert (response.json(), response.headers["x-total-count"]) == ([], "0")
        assert response.headers["x-warning"].startswith(warning)
    assert "x-warning" not in server.get("/query?sweep=typed").headers


def test_an_id_finds_its_sweep_even_after_another_took_the_name(server):
    ids = {}
    for mean in (1.0, 0.5):
        model = {"queues": [QUEUE | {"service": {"dist": "exponential", "mean": mean}}]}
        plan = {"name": "twice", "model": model, "outputs": {"stats": "mean"}}
        ids[mean] = server.post("/sweeps", json=plan | {"grid": {"rate_factor": [1]}}).json()["id"]
        assert server.finish(ids[mean])["state"] == "done"
    for mean, id in ids.items():
        for filters in ({"sweep": id}, {"where": f"sweep={id}"}):
            [record] = server.get("/query", params=filters).json()
            assert record["value"] == pytest.approx(mean**2 / (2 - mean))


def test_a_query_as_csv_is_that_of_the_command_line(server):
    add(server.store, [200, 201], name="=1+1")
    printed = run("query", server.store, "--sweep", "=1+1", "--format", "csv").out
    assert server.get("/query", params={"sweep": "=1+1", "format": "csv"}).text == printed
    first = server.get("/query?where=x>=200&limit=8", headers={"Accept": "text/csv"})
    second = server.get(first.links["next"]["url"], headers={"Accept": "text/csv"})
    assert table(first) + table(second) == list(csv.DictReader(io.StringIO(printed)))


def test_ranges_and_csv_in_solve_and_invert(server):
    outputs = {"sf": ["0..1..0.5", 7], "quantile": 1}
    request = {"model": {"queues": [QUEUE]}, "outputs": outputs}
    *tail, end = table(server.post("/solve?format=csv", json=request))
    assert {float(row["at"]): float(row["value"]) for row in tail} == pytest.approx(
        {t: math.exp(-t / 2) / 2 for t in (0, 0.5, 1, 7)}
    )
    assert end["value"] == "inf"
    request = {"formula": "1/(s+1)", "at": "1..3", "digits": 30}
    rows = table(server.post("/invert?format=csv", json=request))
    assert [row["at"] for row in rows] == ["1.0", "2.0", "3.0"]
    assert rows[0]["value"].startswith("0.3678794411714423215955237701")
    refused = server.post("/invert", json=request | {"at": "3..1"})
    assert "must be FIRST..LAST" in refused.json()["detail"]
