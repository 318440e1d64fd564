"""Skipping, changeover matrices, stock and order on a real server."""

import pytest
from server import Server
from workbooks import workbook

LINE = "Product,Demand (1/h),Service (min)\nA,1,2\nB,2,3\nC,3,1\n"
MATRIX = "From \\ To (min),A,B,C\nA,,9,1\nB,2,,9\nC,9,3,\n"
SLEEPER = "Demand (1/h),Service (min),setup_before (min)\n1,10,30\n"
MM1 = {"queues": [{"arrival_rate": 0.8, "service": {"mean": 1, "cv": 1}, "switchover": 0}]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("decisions")) as server:
        yield server


def test_a_table_that_skips_is_simulated_to_one_per_cent(server):
    switches, request = {"skip_empty": True, "idle_resets": True}, {"outputs": {"stats": "mean"}}
    [record] = server.post("/solve", json={"model": SLEEPER, **request, **switches}).json()
    assert abs(record["value"] - 26) <= record["error"] <= 0.26
    assert (record["method"], record["converged"]) == ("simulation", True)
    model = server.post("/read", content=SLEEPER).json()["model"]
    assert server.post("/solve", json={"model": model, **request}, params=switches).json() == [
        record
    ]
    [exact] = server.post("/solve", json={"model": model, **request}).json()
    assert (exact["value"], "method" in exact) == (pytest.approx(16), False)


def test_stock(server):
    [level] = server.post("/stock", json={"model": MM1, "fill_rate": 0.98}).json()
    assert (level["base_stock"], level["fill_rate"]) == (18, pytest.approx(1 - 0.8**18))
    text = server.post("/stock?format=csv", json={"model": MM1, "fill_rate": 0.98}).text
    assert text.startswith("queue,base_stock,fill_rate,on_hand,backlog\nQ1,18,")
    assert server.post("/stock", json={"model": MM1, "fill_rate": 98}).status_code == 422


def test_order(server):
    found = server.post("/order", json={"model": LINE, "changeovers": MATRIX}).json()
    assert (found["stops"], found["before"], found["after"]) == ([["A"], ["C"], ["B"]], 27, 6)
    assert [queue["name"] for queue in found["model"]["queues"]] == ["A", "C", "B"]


def test_a_matrix_comes_as_a_file_beside_the_model_and_never_from_the_disk(server, tmp_path):
    sheet = workbook([line.split(",") for line in MATRIX.splitlines()])
    reading = server.post("/read", files={"model": LINE, "changeovers": sheet}).json()
    assert reading["model"]["queues"][0]["switchover_to"] == {"B": 9, "C": 1}
    (tmp_path / "m.csv").write_text(MATRIX)
    named = server.post("/order", json={"model": LINE}, params={"changeovers": tmp_path / "m.csv"})
    assert "no such sheet" in named.json()["detail"]


def test_the_remark_on_empty_setups(server):
    assert server.post("/empty-setups", json={"model": SLEEPER}).json()["message"].startswith("61%")
