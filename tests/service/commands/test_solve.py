"""`qinvert solve`, against the paper's Example 2 and the M/M/1 queue."""

import csv
import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from cli import run

import qinvert as qi
from qinvert.service.cli import COMMANDS

EXAMPLE = Path(__file__).parents[3] / "examples" / "two_queues.toml"
COLUMNS = ["queue", "measure", "stat", "at", "value", "error", "converged"]
MM1 = {"service": {"dist": "exponential", "mean": 1}, "switchover": 0, "arrival_rate": 0.5}


@pytest.fixture
def model(tmp_path):
    def write(*queues):
        path = tmp_path / "model.json"
        path.write_text(json.dumps({"queues": queues}))
        return path

    return write


def values(result):
    return [record["value"] for record in result.json()]


def rows(result):
    return {line.split()[0]: line.split()[1:] for line in result.out.splitlines() if line}


def test_the_summary_of_the_papers_example():
    result = run("solve", EXAMPLE)
    table = rows(result)
    assert (result.status, result.err) == (0, "")
    assert table["queue"] == ["load", "mean", "std", "median", "95%", "99%", "error"]
    assert table["Q1"][:3] == ["0.25", "3.75", "5.09289"]
    assert table["Q2"][:3] == ["0.5", "5.75", "6.27993"]


def test_the_summary_of_mm1_as_table_json_and_csv(model):
    command = ["solve", model(MM1), "--measure", "sojourn_time"]
    expected = [2, 2, *(-2 * math.log(1 - p) for p in (0.5, 0.95, 0.99))]
    assert rows(run(*command))["Q1"][1:6] == [f"{value:.6g}" for value in expected]
    records = run(*command, "--format", "JSON").json()
    assert [list(record) for record in records] == [COLUMNS] * 5
    assert [record["value"] for record in records] == pytest.approx(expected, rel=1e-8)
    reader = csv.DictReader(io.StringIO(run(*command, "--format", "csv").out))
    assert reader.fieldnames == COLUMNS
    assert [float(row["value"]) for row in reader] == [record["value"] for record in records]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--sf 0,2 --sf inf", [0.5, 0.5 / math.e, 0]),
        ("--cdf -1,2", [0, 1 - 0.5 / math.e]),
        ("--pdf 2", [0.25 / math.e]),
        ("--quantile 0.25,3/4", [0, 2 * math.log(2)]),
        ("--isf 1/4", [2 * math.log(2)]),
        ("--moment 1..3", [1, 4, 24]),
        ("--stat Mean,var", [1, 3]),
        ("--measure queue_length --pmf 0..2", [0.5, 0.25, 0.125]),
        ("--measure queue_length,waiting_time --pmf 1 --pdf 2", [0.25, 0.25 / math.e]),
        ("--measure waiting_time,sojourn_time --stat mean", [1, 2]),
    ],
)
def test_each_statistic(model, options, expected):
    result = run("solve", model(MM1), *options.split(), "--format", "json")
    assert values(result) == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_a_far_tail_with_a_relative_tolerance(model):
    result = run("solve", model(MM1), "--sf", 80, "--atol", 0, "--rtol", 1e-6, "--format", "json")
    assert values(result) == pytest.approx([0.5 * math.exp(-40)], rel=1e-6, abs=0)


def test_an_infinite_value_leaves_the_json_valid(model):
    assert values(run("solve", model(MM1), "--quantile", 1, "--format", "json")) == ["Infinity"]


def test_values_that_miss_their_tolerance_are_flagged():
    command = ["solve", EXAMPLE, "--atol", 0, "--rtol", 1e-18]
    summary, table = run(*command), run(*command, "--sf", 1)
    assert rows(summary)["Q1"][1] == "3.75*"
    assert rows(table)["Q1"][-1] == "NO"
    assert "2 of 2 values did not reach the tolerance" in table.err


def test_a_queue_that_nobody_joins_does_not_spoil_the_others(model, tmp_path):
    path = model(MM1, MM1 | {"arrival_rate": 0})
    result = run("solve", path, "--plot", tmp_path / "a.png")
    assert (result.status, rows(result)["Q1"][1], rows(result)["Q2"][1]) == (0, "1", "-")
    assert result.err == "warning: there is no waiting_time of Q2: nobody arrives there\n"
    assert "tolerance" not in result.out
    assert values(run("solve", path, "--stat", "mean", "--format", "json"))[1] is None


def test_queues_are_chosen_by_name_even_with_a_comma_in_it(model):
    path = model(*(MM1 | {"name": name, "arrival_rate": 0.1} for name in ("a,b", "a", "b")))
    for chosen, names in [("a,b", ["a,b"]), ("b,a", ["b", "a"])]:
        records = run("solve", path, "--queue", chosen, "--sf", 1, "--format", "json").json()
        assert [record["queue"] for record in records] == names


def test_the_store_is_filled_once_and_keeps_names_as_text(model, tmp_path):
    path, store = model(MM1 | {"name": "=é/../1"}), tmp_path / "store"
    first = run("solve", path, "--store", store, "--format", "json").json()
    files = sorted(store.iterdir())
    assert run("solve", path, "--store", store, "--format", "json").json() == first
    assert sorted(store.iterdir()) == files
    assert qi.query(store)["queue"].tolist() == ["=é/../1"] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--queue Q3", "unknown queue 'Q3'"),
        ("--measure waiting", "did you mean 'waiting_time'"),
        ("--measure waiting_time@V9", "unknown period 'V9'"),
        ("--sf 1,x", "--sf: a point must be a number"),
        ("--quantile 95", "must be a probability"),
        ("--sf 0.1..0.5", "shorter than its step"),
        ("--sf 3h", 'time_unit = "h"'),
        ("--sf 1,5h", "give each number its unit"),
        ("--sf 1..4h..1h", "give each number its unit"),
        ("--sf 0..4h", "needs its step"),
        ("--sf 3/h", "must be a time"),
        ("--quantile 1h", "must be a number"),
        ("--measure queue_length --sf 1h", "must be a number"),
        ("--pmf 1", "add --measure queue_length"),
        ("--measure queue_length --pdf 1", "ask for pmf"),
        ("--atol -1", "must not be negative"),
        ("--rtol nan", "rtol must be a finite number"),
        ("--plot a.gif", ".png, .svg, .pdf"),
        ("--plot no/such/a.png", "No such file"),
    ],
)
def test_a_bad_option_gets_one_line_and_no_results(options, message):
    result = run("solve", EXAMPLE, *options.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_points_may_have_units(model):
    path = model({"service": {"mean": "1 min", "cv": 1}, "switchover": 0, "arrival_rate": "30/h"})
    records = run("solve", path, "--sf", "90 s,0.1h", "--sf", 2, "--format", "json").json()
    tails = {at: math.exp(-at / 2) / 2 for at in (1.5, 6, 2)}
    assert {record["at"]: record["value"] for record in records} == pytest.approx(tails)


def test_a_bad_model_is_named(model, tmp_path):
    cases = {
        tmp_path / "none.toml": "No such file",
        tmp_path: "directory",
        model(MM1 | {"arrival_rate": 1.25}): "its load is 1.25",
    }
    for path, message in cases.items():
        result = run("solve", path)
        assert result.status == 2
        assert result.err.startswith(f"error: {path}: ")
        assert message in result.err


def test_version_and_help():
    assert run("--version").out == f"qinvert {qi.__version__}\n"
    assert all(f"\n  {name} " in run("--help").out for name in COMMANDS)
    assert all(f"qinvert {name} " in run(name, "-h").out.split("Examples:")[1] for name in COMMANDS)
    assert run("slove").status == 2


def qinvert(prelude, *arguments):
    script = f"import atexit, sys; {prelude}; from qinvert.service.cli import main; main()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False)


def test_a_pipe_gets_names_in_utf_8_whatever_the_locale(model):
    path = model(MM1 | {"name": "Café 窓口"})
    result = qinvert("sys.stdout.reconfigure(encoding='ascii')", "solve", path, "--format", "csv")
    assert "\nCafé 窓口,waiting_time,mean" in result.stdout


def test_solve_imports_nothing_heavy():
    result = qinvert(
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr))", "solve", EXAMPLE
    )
    heavy = {"pandas", "mpmath", "dask", "h5py", "xarray", "matplotlib", "fastapi"}
    assert result.returncode == 0
    assert {"numba"} == {"numba", *heavy} & set(result.stderr.split())


@pytest.mark.parametrize(
    ("library", "extra", "arguments"),
    [
        ("matplotlib", "plot", ["solve", EXAMPLE, "--plot", "a.png"]),
        ("uvicorn", "serve", ["serve", "--store", "unused"]),
    ],
)
def test_a_missing_extra_is_named_with_its_install_command(library, extra, arguments):
    result = qinvert(f"sys.modules[{library!r}] = None", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert f'pip install ".[{extra}]"' in result.stderr


def test_the_method_reaches_the_inverter(model):
    wait = qi.load_model(model(MM1)).waiting_time()
    for method in ("euler", "talbot"):
        result = run("solve", model(MM1), "--sf", 3, "--method", method.title(), "--format", "json")
        assert values(result) == wait.evaluate("sf", [3], method=method).value.tolist()
    assert run("solve", model(MM1), "--method", "dehoog").status == 2


def test_a_warning_names_a_tolerance_that_can_be_met(model):
    command = ["solve", model(MM1), "--sf", "1,5", "--atol", 0]
    met = run(*command, "--rtol", 1e-17).err.split("all meet rtol = ")[1].strip()
    records = run(*command, "--rtol", 1e-17, "--format", "json").json()
    worst = max(record["error"] / record["value"] for record in records)
    assert worst <= float(met) <= 2 * worst


def test_the_summary_needs_no_mean_values_of_other_queues(model, monkeypatch):
    monkeypatch.delattr(qi.PollingModel, "mean_values")
    table = rows(run("solve", model(MM1, MM1 | {"arrival_rate": 0.125}), "--queue", "Q2"))
    assert table["Q2"][0] == "0.125"
