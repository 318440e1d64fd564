"""Times from a log: those of one product, from start to end, and without the log's totals."""

from pathlib import Path

import numpy as np
import pytest
from workbooks import workbook

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.engine.files.sheets.samples import Samples
from qinvert.engine.files.units import Units

SHEETS = Path(__file__).parents[2] / "reference" / "sheets"
MEANS = pytest.approx([9.5217, 212.89], rel=1e-5)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = content if isinstance(content, Path) else tmp_path / "log"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        units = Units("min")
        return Samples(units).read(path, keys).tolist(), "\n".join(units.notes)

    return read


def mean_services(text):
    description = parse_model(text, "line", SHEETS).warned()
    return [
        np.mean(queue.service.samples) for queue in qi.PollingModel.from_dict(description).queues
    ]


@pytest.mark.parametrize(
    "keys", ['column = "Duration (s)"', 'column = "Duration"', 'start = "Start", end = "End"']
)
def test_one_log_serves_all_products(keys):
    text = "".join(
        f'[[queues]]\nservice = {{ file = "orders.csv", {keys}, where = {{ Product = "{name}" }} }}'
        '\nswitchover = "20 min"\narrival_rate = "1/h"\n'
        for name in ("Spacer 5 mm", "flange dn50")
    )
    assert mean_services(text) == MEANS


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("service.where", "Product"),
        ("service.where", "Product = {}"),
        ("service.where.Product", "{}"),
    ],
)
def test_where_in_a_table(title, cell):
    header, *rows = (SHEETS / "line_from_orders.csv").read_text().splitlines()
    rows = [f"{row},{cell.format(row.split(',')[0])}" for row in rows]
    assert mean_services("\n".join([f"{header},{title}", *rows])) == MEANS


def test_pooling_a_log_that_names_the_queues_gets_a_warning():
    with pytest.warns(UserWarning, match="pooled, though the column 'Product' names queues"):
        qi.load_model(SHEETS / "line_from_orders.csv")


@pytest.mark.parametrize(
    "stamps",
    [
        "2026-11-02T23:50:00+01:00,2026-11-02T23:20:00Z",
        "02.11.2026 23:50,03.11.2026 00:20",
        "03/04/2026 11:50 AM,03/04/2026 12:20 PM",
        "13/04/26 23:50:10,14/04/26 0:20:10",
        "9:45,10:15",
        "1.25 h,1.75 h",
    ],
)
def test_time_stamps(read, stamps):
    times, notes = read(f"from,to\n{stamps}\n9:00,", start="from", end="to")
    assert times == [30]
    assert notes.endswith("left out for lack of a start or an end: row 3")


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("A,23:50,0:20", {}, "row 2, column B .* end is before the start"),
        ("A,03/04/2026 23:50,04/04/2026 0:20", {}, "the day or the month may come first"),
        ("A,soon,later", {}, "cannot tell the time"),
        ("Flange,1:00,2:00", {"where": {"job": "Flnage"}}, "did you mean 'Flange'"),
        ("A,1:00,2:00", {"where": {"jbo": "A"}}, "unknown column 'jbo'"),
        ("A,1:00,2:00", {"where": "A"}, "where must be a table"),
        ("A,1:00,2:00", {"column": "to"}, "either column, or start and end"),
    ],
)
def test_mistakes(read, rows, keys, message):
    with pytest.raises(qi.ModelError, match=message):
        read(f"job,from,to\n{rows}", start="from", end="to", **keys)


def test_sums_are_no_samples(read):
    times, notes = read(SHEETS / "samples_with_subtotals.xlsx", column="Duration")
    assert np.array(times) * 60 == pytest.approx([9, 10, 210, 220])
    assert "rows 4, 7, 8 are totals" in notes
    assert read(SHEETS / "samples_with_a_bare_sum.csv", column="Repair")[0] == [15, 30, 20, 25]
    assert read("9\n10\n19\n210\n220\n430\n449")[0] == [9, 10, 210, 220]
    assert read("131.5\n15.5\n31\n20\n65")[0] == [15.5, 31, 20, 65]


def test_a_sum_that_may_be_chance_is_kept_and_named(read):
    times, notes = read("15\n30\n20\n25\n90")
    assert "row 5: taken as measured" in notes
    assert len(times) == 5
    assert "row 5: taken as measured" in read("12\n15\n11\n19\n57\n22\n25")[1]
    assert "row 4: taken as measured" in read("3.217\n1.5\n2.731\n4.231\n0.77\n1.2")[1]


def test_ordinary_samples_raise_no_alarm(read):
    random = np.random.default_rng(0)
    logs = [[1, 2, 3], [2, 3, 5], [1, 1, 2, 4], [10, 20, 30], [7.5] * 8, [1, 2, 3, 6]]
    logs += [random.integers(1, 10, size) for size in range(2, 40)]
    logs += [random.lognormal(3, 1.2, 500).round(digits) for digits in range(5)]
    for log in logs:
        assert read("\n".join(map(str, log))) == (list(log), "")


def test_a_merged_sample_counts_once(read):
    rows = [["job", "time"], ["a", 5], ["b"], ["c", 7]]
    assert read(workbook(rows, lambda sheet: sheet.merge_cells("B2:B3")), column="time")[0] == [
        5,
        7,
    ]


def test_a_title_that_is_a_unit(read, tmp_path):
    assert read("Hours\n1.5\n2") == ([90, 120], "")
    text = '[[queues]]\nservice.file = "log"\nswitchover = {}\narrival_rate = 0'
    in_hours = parse_model(text.format('"30 min"'), "line", tmp_path).warned()
    assert (in_hours["time_unit"], in_hours["queues"][0]["switchover"]) == ("h", 0.5)
    with pytest.warns(UserWarning, match="bare numbers were taken in h too"):
        parse_model(text.format(0.5), "line", tmp_path).warned()


@pytest.mark.parametrize("title", ["Second pass", "Day 1", "Week 12 data", "24 hours line", "US B"])
def test_a_word_in_a_title_need_not_be_the_unit(read, title):
    times, notes = read(f"Part,{title}\nx,2\ny,7", column=title)
    assert times == [2, 7]
    assert "was not taken to name a unit" in notes


@pytest.mark.parametrize("titles", ["A (mm:ss),B (mm:ss)", "A (mm:ss),B", "A,B (mm:ss)"])
def test_a_stopwatch_in_minutes_and_seconds(read, titles):
    assert read(f"{titles}\n12:30,13:15", start="A", end="B")[0] == pytest.approx([0.75])


def test_rows_without_a_product_are_not_dropped_in_silence(read):
    times, notes = read("Product,Time\nA,1\n,5\n,9\nB,4", column="Time", where={"Product": "A"})
    assert times == [1]
    assert "'Product' is empty in 2 of the rows" in notes


def test_the_night_shift_is_no_unit(read):
    assert read("Night shift\n2\n7") == ([2, 7], "")
