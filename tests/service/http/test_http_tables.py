"""Tables and units in requests to a real server."""

import pytest
from server import Server
from workbooks import workbook

ROWS = [["Product", "Demand (1/h)", "Processing time (min)", "Set-up", "Größe"], ["A", 30, 1, 0, 7]]
TEXT = "\r\n".join(";".join(map(str, row)) for row in ROWS)
MEAN = [{"stats": ["mean"]}]  # of the wait in M/D/1 at load 1/2: half a service time


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("tables"), "--max-queues", 2) as server:
        yield server


def test_a_table_as_the_model_warns_of_unused_columns_each_time(server):
    for _ in range(2):
        response = server.post("/solve", json={"model": TEXT, "outputs": MEAN})
        assert response.json()[0]["value"] == pytest.approx(0.5)
        assert "not used: 'Gr\\xf6\\xdfe'" in response.headers["X-Warning"]


def test_a_table_or_workbook_as_the_body(server):
    for content, label in [(TEXT, {"Content-Type": "text/csv"}), (workbook(ROWS), {})]:
        mean = server.post("/solve", content=content, headers=label).json()[0]
        assert (mean["queue"], mean["value"]) == ("A", pytest.approx(0.5))


def test_a_sweep_over_a_table(server):
    sweep = {"model": TEXT, "grid": {"A.arrival_rate": ["45/h"]}, "outputs": MEAN}
    id = server.post("/sweeps", json=sweep).json()["id"]
    assert server.finish(id)["state"] == "done"
    [record] = server.get("/query", params={"sweep": id}).json()
    assert record["value"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (TEXT.replace("30", "many"), "model: row 2, column B"),
        (TEXT + "\nB;1;1;0;7\nC;1;1;0;7", "--max-queues"),
        ("line.csv", "the server opens no files"),
        ("demand,service.file,setup\n1,times.csv,1", "only a model file may name a file"),
        (
            {"queues": [{"service": {"file": "times.csv"}, "switchover": 1, "arrival_rate": 1}]},
            "only a model file may name a file",
        ),
    ],
)
@pytest.mark.parametrize("route", ["/solve", "/sweeps"])
def test_refusals(server, route, model, message):
    response = server.post(route, json={"model": model})
    assert response.status_code == 422
    assert message in response.json()["detail"]


def test_samples_come_inline_and_an_infinite_moment_goes_back(server):
    def solve(service):
        queue = {"service": service, "switchover": 0, "arrival_rate": 0.25}
        return server.post("/solve", json={"model": {"queues": [queue]}, "outputs": MEAN})

    assert solve([1, 3]).json()[0]["value"] == pytest.approx(1.25)
    refusal = solve({"file": "times.csv"})
    assert (refusal.status_code, "only a model file" in refusal.text) == (422, True)
    for _ in range(2):  # the second comes from the store
        [mean] = solve({"dist": "pareto", "shape": 1.5, "mean": 1}).json()
        assert (float(mean["value"]), mean["converged"]) == (float("inf"), True)


WEEKLY = "Product,Weekly demand,Processing time (min),Set-up\nA,2400,1,0"


def one_queue(rate, **keys):
    return {"queues": [{"service": "1 min", "switchover": 0, "arrival_rate": rate}], **keys}


@pytest.mark.parametrize(
    ("route", "body", "span"),
    [
        ("/solve", {"model": one_queue("100/week")}, "week"),
        ("/solve", {"model": WEEKLY}, "week"),
        ("/solve", {"model": one_queue("1/h"), "outputs": [{"sf": ["0..2d..1d"]}]}, "day"),
        ("/capacity", {"model": one_queue("1/h"), "at_most": {"Q1": "0.01 days"}}, "day"),
        ("/stock", {"model": one_queue("9 per day"), "fill_rate": 0.9}, "day"),
        ("/sweeps", {"model": TEXT, "grid": {"A.arrival_rate": ["9/wk"]}}, "week"),
    ],
)
def test_the_default_calendar_is_never_used_in_silence(server, route, body, span):
    for _ in range(2):  # the second answer is cached
        warning = server.post(route, json=body).headers["X-Warning"]
        assert warning.count(f"a {span} was taken as") == 1


def test_a_stated_calendar_needs_no_warning(server):
    model = one_queue("100/week", hours_per={"day": 16, "week": 80})
    response = server.post("/solve", json={"model": model, "outputs": [{"sf": ["1 d"]}]})
    assert response.json()[0]["at"] == 960
    assert "X-Warning" not in response.headers


def test_the_unit_and_the_calendar_as_keys_beside_a_table(server):
    body = {"model": WEEKLY, "outputs": MEAN, "hours_per": {"week": 80}, "time_unit": "s"}
    [record] = server.post("/solve", json=body).json()
    assert (record["value"], record["time_unit"]) == (pytest.approx(30), "s")
    for mistake in ({"hours_per": "long"}, {"time_unit": 5}):
        assert server.post("/solve", json=body | mistake).status_code == 422


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("time_unit", "unit"), ("skip-empty", "skip_empty"), ("changeover", "changeovers")],
)
def test_a_misspelt_query_parameter_is_refused(server, typed, meant):
    response = server.post("/solve", json={"model": TEXT}, params={typed: "x"})
    assert response.status_code == 422
    assert f"did you mean {meant!r}" in response.json()["detail"]


def test_any_other_query_parameter_is_named(server):
    response = server.post("/solve", json={"model": TEXT}, params={"method": "simulation"})
    assert "the query parameter 'method' is not used" in response.headers["X-Warning"]
