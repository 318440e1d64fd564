"""`qinvert show`, and the options and units that every command on a model shares."""

import csv
import io
import re
from pathlib import Path

import pytest
from cli import run
from workbooks import workbook

SHEETS = Path(__file__).parents[2] / "reference" / "sheets"
pytestmark = pytest.mark.filterwarnings("default::UserWarning")


@pytest.fixture
def mm1(tmp_path):
    """With a week of 80 hours, the load is 0.5 and the mean lead time 12 minutes."""
    path = tmp_path / "line.csv"
    path.write_text("Item,Weekly demand,Service (s),Service dist,Set-up\nA,400,360,exponential,0")
    return path


def test_the_reading_of_a_planners_workbook():
    done = run("show", SHEETS / "press_line_as_exported.xlsx", "--hours-per", "week=80")
    assert done.status == 0
    for line in (
        r"Bracket 40x40 +310/week +gamma, mean 42 s, std 6 s +constant 1500 s",
        r"E +Std dev \(s\) +service.std, in s",
        "A week has 80 working hours",
        "row 1, above the header",
        "row 20, a total",
        "column G: 'Lot size'",
        "sheet 'Changeover matrix'",
        "The load is 0.628292",
    ):
        assert re.search(line, done.out), line


def test_every_sheet_is_listed_and_an_unstable_model_is_shown(tmp_path):
    def add_sheets(sheet):
        sheet.parent.create_sheet("Empty")
        sheet.parent.create_sheet("Old").sheet_state = "hidden"

    path = tmp_path / "line.xlsx"
    path.write_bytes(workbook([["demand", "service", "setup"], [2, 1, 1]], add_sheets))
    done = run("show", path)
    assert done.status == 0
    assert "- sheet 'Empty'\n- sheet 'Old', hidden" in done.out
    assert "unstable" in done.err


def test_logs_are_named():
    done = run("show", SHEETS / "line_from_orders.csv")
    assert "Flange DN50.service: 300 of the 300 times in orders.csv" in done.out
    assert "pooled" in done.err


def test_results_name_the_unit_that_was_asked_for(mm1):
    ask = ["solve", mm1, "--measure", "lead_time", "--stat", "mean", "--unit", "min"]
    assert "168 hours" in run(*ask).err
    done = run(*ask, "--hours-per", "shift=8, week=80")
    assert (done.out.splitlines()[-1], done.err) == ("Times are in min.", "")
    [row] = csv.DictReader(io.StringIO(run(*ask, "--hours-per", "week=80", "--format", "csv").out))
    assert (float(row["value"]), row["time_unit"]) == (pytest.approx(12), "min")
    assert "as in week=80" in run(*ask, "--hours-per", "80").err


def test_capacity_repeats_its_target_and_gives_a_rate_as_it_was_typed(mm1):
    ask = ["capacity", mm1, "--at-most", "0.5 h", "--vary", "A.arrival_rate"]
    done = run(*ask, "--hours-per", "week=80")
    assert float(re.search(r"up to ([\d.]+)/week", done.out)[1]) == pytest.approx(640, rel=1e-6)
    assert re.search(r"A.arrival_rate +6[34]\d[.\d]* +\S+ +1/week", done.out)
    assert "the mean of sojourn_time is at most 1800 s at 'A'" in done.out
