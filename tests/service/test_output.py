"""Records as table, CSV and JSON, and lists of points on the command line."""

import csv
import io
import math
from decimal import Decimal

import numpy as np
import pytest
from cli import strict_json

from qinvert.service.options import points
from qinvert.service.output import print_records, rounded


@pytest.fixture
def printed(capsys):
    def printed(records, format, **options):
        print_records(records, format, **options)
        return capsys.readouterr().out

    return printed


def csv_cells(text):
    return [row[0] for row in csv.reader(io.StringIO(text))][1:]


@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@SUM(A1)", " =A1", "007", "1e5", "3/5", "1-2", "MAR1", "TRUE"]
)
def test_a_spreadsheet_keeps_a_name_as_text(printed, name):
    assert csv_cells(printed([{"queue": name}], "csv")) == [f"'{name}"]


@pytest.mark.parametrize("name", ["Q1", "Café, 2", 'a "b"', "Market", "12", "a=b"])
def test_a_harmless_name_is_left_alone_in_csv(printed, name):
    assert csv_cells(printed([{"queue": name}], "csv")) == [name]


def test_csv_keeps_every_digit_and_the_sign(printed):
    values = [-1 / 3, np.float64(1e-300), math.inf]
    cells = csv_cells(printed([{"value": value} for value in values], "csv"))
    assert list(map(float, cells)) == values


def test_no_records_still_make_a_document(printed):
    assert printed([], "csv", columns=["queue", "value"]) == "queue,value\n"
    assert strict_json(printed([], "json")) == []


def test_json_is_valid_whatever_the_values(printed):
    record = {"a": math.nan, "b": math.inf, "c": -np.inf, "d": np.True_, "e": Decimal("0.25")}
    expected = {"a": None, "b": "Infinity", "c": "-Infinity", "d": True, "e": 0.25}
    assert strict_json(printed([record], "json")) == [expected]


def test_a_name_cannot_steer_the_terminal(printed):
    table = printed([{"queue": "\x1b[2J[bold]a\nb\u202e"}], "table")
    assert table.splitlines()[2] == r"\x1b[2J[bold]a\nb\u202e"


def test_wide_characters_keep_the_columns_straight(printed):
    lines = printed([{"queue": "表表表", "n": 1}, {"queue": "a", "n": 2}], "table").splitlines()
    assert lines[2:] == ["表表表  1", "a       2"]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456789, 2e-4, "1.235"),
        (1234.56789, 2e-2, "1234.6"),
        (1 / 3, 0, "0.3333333333"),
        (3e-12, 1e-9, "~0"),
        (0.0, 1e-9, "0"),
        (math.inf, 0, "inf"),
        (math.nan, 0, "?"),
        (1e193, math.inf, "?"),
    ],
)
def test_a_table_shows_the_digits_that_the_error_supports(value, error, text):
    assert rounded(value, error) == text


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1, 5", "3/2"], [1, 5, 1.5]),
        (["0..3"], [0, 1, 2, 3]),
        (["0..0.3..0.1"], [0, 0.1, 0.2, 0.3]),
        (["-1,inf"], [-1, math.inf]),
    ],
)
def test_lists_of_points(texts, expected):
    assert points(texts, "--sf") == expected


@pytest.mark.parametrize("text", ["", "1,,2", "a", "nan", "3..1", "0..1..0", "0..1e9", "1...3"])
def test_a_bad_list_of_points_names_its_option(text):
    with pytest.raises(ValueError, match=r"^--sf: "):
        points([text], "--sf")


def test_json_names_the_unit_in_each_record(capsys):
    print_records([{"value": 1.5}, {"value": 2.5}], "json", time_unit="h")
    assert capsys.readouterr().out.count('.5, "time_unit": "h"}') == 2
