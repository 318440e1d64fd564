"""The routes that the page needs beside solve and query."""

import math
import re
from pathlib import Path

import pytest
from server import Server
from workbooks import workbook

import qinvert as qi
from qinvert.service import page

MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1)).to_dict() | {"time_unit": "min"}
TABLE = "Week 12\n\nname;demand (1/h);service (min);switchover (min)\nA;{};1,5;2\n\nB;6;1;2;\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), "--max-points", 100, token="sesame") as server:
        server.headers["Authorization"] = "Bearer sesame"
        yield server


def test_capacity(server):
    found = server.post("/capacity", json={"model": MM1, "quantile": 0.95, "at_most": "1 h"}).json()
    assert found["value"] == pytest.approx(2 * (1 - math.log(20) / 60), rel=1e-7)
    assert (found["queue"], found["converged"]) == ("Q1", True)
    none = server.post("/capacity", json={"model": MM1, "at_most": {"Q1": 0.5}}).json()
    assert (none["outcome"], none["value"]) == ("none", None)


@pytest.mark.parametrize(
    "change",
    [{"model": "model.toml"}, {"at_most": [1]}, {"at_most": None}, {"start": {}}, {"queues": [[]]}],
)
def test_a_mistake_in_a_question_of_capacity(server, change):
    assert server.post("/capacity", json={"model": MM1, "at_most": 5} | change).status_code == 422


def test_a_table_is_read_with_its_cells_in_place(server):
    found = server.post("/read", content=TABLE.format(12)).json()
    assert (found["queues"], found["mistake"]) == (["A", "B"], None)
    assert found["load"] == pytest.approx(0.4)
    assert found["table"]["first_row"] == 3
    assert found["table"]["rows"][1:] == [["A", "12", "1,5", "2"], [""] * 4, ["B", "6", "1", "2"]]


@pytest.mark.parametrize(
    ("title", "cells", "refused"),
    [
        ("switchover_to.A", [None, 3], True),  # beside this column, a set-up may be left empty
        ("stop", [1, 1], False),  # one set-up may span the rows of a stop
    ],
)
def test_a_merged_amount_means_the_same_in_the_editable_table(server, title, cells, refused):
    rows = [["name", "demand", "service", "switchover", title], ["A", 0.1, 1, 2, cells[0]]]
    rows.append(["B", 0.2, 1, None, cells[1]])
    content = workbook(rows, lambda sheet: sheet.merge_cells("D2:D3"))
    as_file = server.post("/read", content=content).json()
    text = "\n".join(map(",".join, as_file["table"]["rows"]))
    for found in (as_file, server.post("/read", content=text).json()):
        assert ("the cell is merged" in str(found["mistake"])) == refused
        assert refused or found["load"] == pytest.approx(0.3)


def test_a_queue_without_a_switchover_offers_none_to_vary(server):
    table = "name,stop,demand,service,switchover\nrush,1,0.1,1,2\nrest,1,0.2,1,\n"
    offered = server.post("/read", content=table).json()["parameters"]
    assert [path for path in offered if "switchover" in path] == ["rush.switchover.mean"]
    assert {"rate_factor", "rest.arrival_rate", "rest.service.mean"} < set(offered)


def test_points_with_units_and_a_query_by_an_everyday_name(server):
    outputs = {"measure": "lead_time", "sf": ["90 s", "0..2min..60s"]}
    found = server.post("/solve", json={"model": MM1, "outputs": outputs}).json()
    assert [record["at"] for record in found] == [1.5, 0, 1, 2]
    assert found[0]["value"] == pytest.approx(math.exp(-0.75))
    [stored] = server.get("/query?measure=lead_time&where=at=1.5").json()
    assert stored["value"] == found[0]["value"]


def test_what_is_read_in_spite_of_a_mistake(server):
    wrong, unstable, text, binary = (
        server.post("/read", content=content).json()
        for content in (TABLE.format("x"), TABLE.format(99), "[[queues]]\nservice = ", b"PK\3\4")
    )
    assert (wrong["mistake"]["row"], wrong["mistake"]["column"], wrong["model"]) == (4, 2, None)
    assert wrong["table"]["rows"][1][1] == "x"
    assert "unstable" in unstable["mistake"]["detail"]
    assert unstable["model"]["time_unit"] == "min"
    assert text["text"].startswith("[[queues]]")
    assert (binary["text"], binary["table"]) == (None, None)
    assert "damaged" in binary["mistake"]["detail"]


def test_reading_opens_no_file_and_has_a_limit(server, tmp_path):
    (tmp_path / "times.csv").write_text("1\n2\n")
    queue = {"arrival_rate": 0.1, "switchover": 1, "service": {"file": str(tmp_path / "times.csv")}}
    assert "samples" in server.post("/read", json={"queues": [queue]}).json()["mistake"]["detail"]
    assert "--max-points" in server.post("/read", content=TABLE + "C;1;1;1\n" * 30).json()["detail"]


def test_the_examples_of_the_page_are_sound(server):
    paths = list((Path(page.__file__).parent / "static" / "examples").iterdir())
    offered = re.findall(r'<button value="(\w+\.\w+)"', server.get("/").text)
    assert sorted(offered) == sorted(path.name for path in paths) != []
    for name in offered:
        found = server.post("/read", content=server.get(f"/static/examples/{name}").content).json()
        assert (found["mistake"], found["notes"]) == (None, [])


def test_sweeps_of_other_programs_are_listed(server):
    plan = {"name": "mine", "model": MM1, "grid": {"rate_factor": [1, 1.5]}}
    qi.sweep(plan | {"outputs": {"stats": "mean", "sf": [1, "2 min"]}}, store=server.store)
    [found] = [sweep for sweep in server.get("/store/sweeps").json() if sweep["name"] != "solve"]
    assert sorted(found.pop("statistics")) == [["waiting_time", "mean"], ["waiting_time", "sf"]]
    assert found == {"name": "mine", "points": 2, "parameters": ["rate_factor"], "time_unit": "min"}


def test_the_pages_and_their_scripts_are_open_and_the_routes_are_not(server):
    stranger = {"Authorization": ""}
    for path in ("/", "/docs"):
        links = re.findall(r'(?:src|href)="([^"]+)"', server.get(path, headers=stranger).text)
        assert links
        assert not any(":" in link or link.startswith("//") for link in links)
        assert {server.get(link, headers=stranger).status_code for link in links} == {200}
    for method, path in (("POST", "/read"), ("POST", "/capacity"), ("GET", "/store/sweeps")):
        assert server.request(method, path, headers=stranger).status_code == 401
