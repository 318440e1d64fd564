"""`qinvert sweep`, `query` and `store`."""

import csv
import io
import math
import os
import re
import shutil
import sys

import pytest
import xarray as xr
from cli import run
from stores import files
from sweeps import EXAMPLES, RATE, mm1, saved

from qinvert.service.progress import show_progress
from qinvert.workflows.sweeps.tally import Tally


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    for rates in ([0.1, 0.1 + 0.2], [0.5, 1.5]):
        plan = saved(folder / "tails.json", mm1(rates))
        assert run("sweep", plan, "--store", folder / "store").status == 0
    return folder / "store"


@pytest.fixture
def store(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "store")


def test_the_example_ends_with_a_count_and_is_computed_once(tmp_path):
    first, second = (run("sweep", EXAMPLES / "sweep.toml", "--store", tmp_path) for _ in range(2))
    assert (first.status, first.out, second.status) == (0, "", 0)
    assert "164 of 164 points: 123 computed, 0 cached, 41 unstable, 0 failed" in first.err
    assert "164 of 164 points: 0 computed, 123 cached, 41 unstable, 0 failed" in second.err
    point = ["--where", "Q1.service.mean=1", "--where", "Q2.arrival_rate=0.5", "--stat", "sf"]
    swept = run("query", tmp_path, *point, "--format", "json").json()
    solved = run("solve", EXAMPLES / "two_queues.toml", "--sf", "1,5,20", "--format", "json").json()
    assert [row["value"] for row in swept] == pytest.approx([row["value"] for row in solved])


def test_failed_and_flagged_points_are_told_of(tmp_path):
    done = run("sweep", saved(tmp_path / "plan.json", mm1([-1, 0, 0.5])), "--store", tmp_path)
    *_, failed, flagged, closing = done.err.splitlines()
    assert re.search("tried again.*negative", failed)
    assert "2 computed, 0 cached, 0 unstable, 1 failed" in closing
    found = run("query", tmp_path, *flagged.partition("query with ")[2].split(), "--format", "json")
    assert [record[RATE] for record in found.json()] == [0, 0]
    assert "2 of 2 values are undefined" in found.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shard", "0/4"], "K from 1 to N"),
        (["--shard", "/4"], "K from 1 to N"),
        (["--workers", 0], "workers must be"),
        (["--workers", 2, "--scheduler", "tcp://127.0.0.1:0"], "choose one of"),
        (["--cluster", "missing.toml"], "missing.toml"),
        (["--cluster", EXAMPLES / "sweep.toml"], "'kind' is missing"),
        (["--store", EXAMPLES / "sweep.toml"], "Not a directory"),
    ],
)
def test_a_bad_option_is_named_before_any_work(tmp_path, options, message):
    done = run("sweep", EXAMPLES / "sweep.toml", "--store", tmp_path / "store", *options)
    assert done.status == 2
    assert message in done.err
    assert not list(tmp_path.iterdir())


def test_a_model_file_is_not_taken_for_a_sweep_file(tmp_path):
    done = run("sweep", EXAMPLES / "two_queues.toml", "--store", tmp_path)
    assert done.status == 2
    assert "this is a model" in done.err


def test_a_terminal_gets_a_bar_with_the_time_left(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(os, "environ", {"TERM": "xterm", "COLUMNS": "80"})
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with show_progress() as show:
        show(Tally("[red]grid", 4000, workers=0))
        show(Tally("[red]grid", 4000, computed=1000, seconds_left=3725))
    assert re.search(r"\[red\]grid.*0/4,000 points, waiting for workers", terminal.getvalue())
    assert "1,000/4,000 points, 1:02:05 left" in terminal.getvalue()


def test_a_log_gets_plain_lines_ever_less_often(capsys):
    with show_progress() as show:
        for second in range(200):
            show(Tally("grid", 200, computed=second, seconds=second, seconds_left=200 - second))
    lines = capsys.readouterr().err.splitlines()
    assert [int(line.split()[3]) for line in lines] == [2, 4, 8, 16, 32, 64, 124, 184]
    assert lines[-1].endswith("184 computed, 0 cached, 0 unstable, 0 failed; 16.0 s left")


def test_query_prints_the_same_records_in_every_format(filled):
    filters = ["--where", f"{RATE}>=0.3", "--where", "at=5", "--sweep", "tails", "--queue", "Q1"]
    *stable, unstable = run("query", filled, *filters, "--format", "json").json()
    tails = [rate * math.exp(5 * (rate - 1)) for rate in (0.3, 0.5)]
    assert [record["value"] for record in stable] == pytest.approx(tails, abs=1e-8)
    assert (unstable["value"], unstable["status"]) == (None, "unstable")
    rows = list(csv.DictReader(run("query", filled, *filters, "--format", "csv").out.splitlines()))
    assert list(rows[0]) == list(unstable)
    assert [row["value"] for row in rows] == [*(str(record["value"]) for record in stable), ""]
    assert re.search(r"tails +0\.5 +Q1 .* 0\.04104", run("query", filled, *filters).out)


def test_query_draws_in_place_of_a_table(filled, tmp_path):
    done = run("query", filled, "--where", "at=5", "--plot", tmp_path / "tails.png")
    assert (done.status, done.out) == (0, "")
    assert (tmp_path / "tails.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--where", "Q1.arival_rate=1"], f"did you mean '{RATE}'"), (["--over", RATE], "--plot")],
)
def test_a_bad_query_is_explained(filled, options, message):
    done = run("query", filled, *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("command", ["query", "store info", "store verify", "store compact"])
def test_a_wrong_directory_is_not_passed_in_silence(tmp_path, command):
    missing = run(*command.split(), tmp_path / "missing")
    assert missing.status == 2
    assert "there is no store here" in missing.err
    assert "holds no results" in run(*command.split(), tmp_path).err


def test_info(filled):
    facts = run("store", "info", filled, "--format", "json").json()
    assert [facts[key] for key in ("models", "records", "ok", "unstable")] == [4, 8, 6, 2]
    assert facts["sweeps"][0]["model"]["queues"][0]["arrival_rate"] == 0.5
    assert re.search(rf"tails +4 +{RATE}\n", run("store", "info", filled).out)


def test_verify_names_a_damaged_file_until_it_is_deleted(store):
    file = files(store)[0]
    file.write_bytes(file.read_bytes()[:100])
    done = run("store", "verify", store)
    assert (done.status, done.out) == (1, f"damaged: {file.name}\n")
    assert f"delete {store / 'damaged'}" in done.err
    assert run("store", "verify", store).status == 1
    assert f"set aside as damaged: {file.name}" in run("store", "info", store).out
    (store / "damaged" / file.name).unlink()
    assert run("store", "verify", store).status == 0


def test_merge_compact_and_export_keep_every_record(store, tmp_path):
    copy, count = tmp_path / "copy", len(files(store))
    assert run("store", "merge", copy, store).out == f"{count} files copied\n"
    assert run("store", "compact", copy).status == 0
    assert len(files(copy)) == 1
    assert run("query", copy).out == run("query", store).out
    assert run("store", "export", copy, tmp_path / "all.h5", "--where", "at=1").status == 0
    with xr.open_dataset(tmp_path / "all.h5") as dataset:
        assert dataset["status"].values.tolist() == ["ok", "ok", "ok", "unstable"]
        tail = dataset["waiting_time_sf"].sel({RATE: 0.5}).item()
        assert tail == pytest.approx(math.exp(-0.5) / 2, abs=1e-8)
