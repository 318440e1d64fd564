"""Skipping, stock and order on the command line."""

import pytest
from cli import run
from sweeps import EXAMPLES

import qinvert as qi
from qinvert.service.output import estimated

LINE, BEFORE = EXAMPLES / "production_line.csv", EXAMPLES / "production_skipping.csv"
MATRIX = ("--changeovers", EXAMPLES / "production_changeovers.csv")
SLEEPER = "Product,Demand (1/h),Service (min),setup_before (min)\nA,1,10,30\n"


@pytest.fixture
def sleeper(tmp_path):
    (tmp_path / "line.csv").write_text(SLEEPER)
    return tmp_path / "line.csv"


def test_the_switches_of_a_table_and_the_default_tolerance(sleeper):
    options = ("--skip-empty", "--idle-resets", "--stat", "mean", "--format", "json")
    [record] = run("solve", sleeper, *options).json()
    assert abs(record["value"] - 26) <= record["error"] <= 0.26
    assert (record["method"], record["converged"]) == ("simulation", True)


@pytest.mark.parametrize("options", [(), ("--stat", "mean"), ("--format", "csv")])
def test_every_output_says_that_it_is_simulated(sleeper, options):
    result = run("solve", sleeper, "--skip-empty", "--idle-resets", "--rtol", 0.1, *options)
    assert "simulat" in result.out.lower()


def test_an_exact_summary_tells_of_setups_that_lead_to_empty_queues(sleeper):
    # Only those who come during the set-up are found: none, with probability exp(-1 / 2).
    assert "61% of the set-up time leads to empty queues" in run("solve", sleeper).out
    assert "skip_empty" not in run("solve", LINE).out


def test_stock(sleeper):
    records = run(
        "stock", LINE, "--fill-rate", 0.9, "--fill-rate", "Flange=0.98", "--format", "json"
    )
    expected = qi.stock_levels(LINE, {"Flange": 0.98, "default": 0.9}).reset_index()
    assert records.json() == expected.to_dict("records")
    assert "Simulated" in run("stock", sleeper, "--fill-rate", 0.5, "--skip-empty").out


def test_order_saves_a_model_that_can_be_read_again(tmp_path):
    result = run("order", BEFORE, *MATRIX, "--output", tmp_path / "better.json")
    assert "32 min of switch-over time, instead of 45 min" in result.out
    assert qi.load_model(tmp_path / "better.json").names == (
        "Flange",
        "Spindle",
        "End cap",
        "Housing",
    )
    assert "no changeover matrix" in run("order", LINE).out


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(146.82, 1.2, "147"), (12345.6, 110, "12346"), (59.96, 0.5, "60.0"), (0.1, 0.2, "~0")],
)
def test_a_simulated_value_is_shown_down_to_its_error(value, error, text):
    assert estimated(value, error) == text
