"""`qinvert simulate`."""

from dataclasses import replace
from pathlib import Path

import pytest
from cli import run

from qinvert.engine import runs

MODEL = Path(__file__).parents[3] / "examples" / "two_queues.toml"
SHORT = ("--events", "1e6", "--confidence", 0.9999)


def test_exact_values_stand_beside_their_intervals():
    records = run("simulate", MODEL, *SHORT, "--format", "json").json()
    means = [record for record in records if record["stat"] == "mean"]
    assert [record["value"] for record in means] == pytest.approx([3.75, 5.75])
    assert all(r["low"] < r["value"] < r["high"] < 1.4 * r["low"] and r["agrees"] for r in records)


def test_the_table_says_where_there_is_no_interval():
    result = run("simulate", MODEL, *SHORT, "--queue", "any", "--sf", "5,300")
    header, _, common, rare = result.out.splitlines()
    assert "99.99% interval" in header
    assert (common.split()[-1], rare.split()[-2:]) == ("yes", ["none", "?"])
    assert "raise the number of events" in result.err


def test_a_disagreement_is_shown(monkeypatch):
    honest = runs.simulate

    def gated(model, **options):
        queues = [replace(queue, discipline="gated") for queue in model.queues]
        return honest(replace(model, queues=queues), **options)

    monkeypatch.setattr(runs, "simulate", gated)
    result = run("simulate", MODEL, *SHORT, "--queue", "Q1", "--stat", "mean")
    assert result.out.split()[-1] == "NO"
    assert "1 of 1 exact values lie outside" in result.err


def test_a_measure_that_the_model_lacks(tmp_path):
    path = tmp_path / "mg1.toml"
    path.write_text("[[queues]]\nservice = 1\nswitchover = 0\narrival_rate = 0.5")
    [record] = run(
        "simulate", path, *SHORT, "--measure", "cycle_time", "--stat", "mean", "--format", "json"
    ).json()
    assert (record["value"], record["simulated"], record["agrees"]) == (None, None, None)


def test_a_longer_run_is_not_advised_where_nobody_arrives():
    result = run("simulate", MODEL, *SHORT, "--measure", "waiting_time@V2", "--stat", "mean")
    assert result.err == "warning: there is no waiting_time@V2 of Q1: nobody arrives there\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--events", "1e12"), "events must be"), (("--stat", "decay_rate"), "cannot estimate")],
)
def test_bad_input(options, message):
    result = run("simulate", MODEL, *SHORT, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
