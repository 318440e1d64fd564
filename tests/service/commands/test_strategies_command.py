"""`qinvert strategies`."""

from pathlib import Path

import pytest
from cli import run

import qinvert as qi

EXAMPLES = Path(__file__).parents[3] / "examples"
MODEL = EXAMPLES / "smart_customers.toml"


def test_the_table_of_best_and_worst():
    counts, _, header, _, best, worst = run("strategies", MODEL, "--top", 1).out.splitlines()
    assert counts == "729 strategies, 537 distinct, 0 unstable"
    assert header.split()[:6] == ["V1", "S1", "V2", "S2", "V3", "S3"]
    assert " ".join(best.split()[:-1]) == "best 1 Q1 Q2 Q2 Q3 Q3 Q1 3.5"
    assert " ".join(worst.split()[:-1]) == "worst 1 Q3 Q1 Q1 Q2 Q2 Q3 8.5"


def test_regions_as_records():
    along = ("--along", "Q1.service.mean", "--from", 0, "--to", 0.5, "--points", 3)
    first, second = run("strategies", MODEL, *along, "--format", "json").json()
    assert first["stop"] == second["start"] == pytest.approx(7 / 17)
    assert (first["strategy"], first["V1"], first["V2"]) == ("(1,1,X,1,X,1)", "Q1", None)


def test_options_as_people_type_them():
    along = ("--along", "Q1.service.mean", "--from", "1/4", "--to", "1/2", "--points", 2)
    result = run("strategies", MODEL, *along, "--among", "Q1, Q2", "--measure", "Waiting_Time")
    lines = result.out.splitlines()
    assert (lines[0], lines[4].split()[0]) == (
        "best mean waiting_time along Q1.service.mean",
        "0.25",
    )
    assert "Q3" not in result.out


def test_regions_without_a_stable_strategy():
    result = run(
        "strategies", MODEL, "--along", "rate_factor", "--from", 1, "--to", 2, "--points", 2
    )
    last = result.out.splitlines()[-1]
    assert last.split()[:2] == ["1.666667", "2"]
    assert last.endswith("no strategy is stable")


def test_order_picking_on_worker_processes():
    path = EXAMPLES / "order_picking.toml"
    options = ("--among", "front,back", "--workers", 1, "--format", "json")
    records = run("strategies", path, *options).json()
    nearest = qi.load_model(path).mean_values().overall_sojourn_time
    assert records[0]["value"] < nearest < records[-1]["value"]
    assert {records[0][period] for period in ("V1", "S1", "V2", "S2")} <= {"front", "back", None}


def test_a_tie_is_pointed_out(tmp_path):
    path = tmp_path / "side_by_side.toml"
    queue = "[[queues]]\nservice = 0\nswitchover = {}\narrival_rate = 0.1\n"
    path.write_text(queue.format(0) + queue.format(1))
    assert "not unique" not in run("strategies", MODEL).err
    assert "the best is not unique" in run("strategies", path).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--worst",), "go with --along"),
        (("--along", "Q1.service.mean"), "needs --from and --to"),
        (("--along", "Q1.service.mean", "--from", "low", "--to", 1), "--from must be a number"),
        (("--among", "Q1"), "at least two queues"),
    ],
)
def test_bad_input(options, message):
    result = run("strategies", MODEL, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_ends_may_have_units(tmp_path):
    (tmp_path / "model.toml").write_text('time_unit = "min"\n' + MODEL.read_text())
    along = ("--along", "Q1.service.mean", "--from", "15 s", "--to", "30s", "--points", 2)
    first, second = run("strategies", tmp_path / "model.toml", *along, "--format", "json").json()
    assert (first["start"], second["stop"], second["time_unit"]) == (0.25, 0.5, "min")
