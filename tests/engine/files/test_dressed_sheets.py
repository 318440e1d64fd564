"""Subtotals, formats and merges in a clean table or log give the clean result, or say why not."""

import datetime
import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from workbooks import workbook

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.engine.files.sheets.samples import Samples
from qinvert.engine.files.units import Units

examples = settings(
    max_examples=int(os.environ.get("QINVERT_EXAMPLES", "60")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

HEADER = ["Product", "Demand (1/h)", "Processing time (min)", "Set-up time (min)"]
minutes = st.integers(1, 230).map(lambda quarters: quarters / 4)
labels = st.sampled_from(["{} Total", "Zwischensumme {}", "{} 合計", "All of {}", "Итого {}"])

# Ways to show a number of minutes: the cell's value, and its format.
DRESSES = [
    lambda time: (time, "General"),
    lambda time: (time, "#,##0.00_);(#,##0.00)"),
    lambda time: (time, '0.0 "min"'),
    lambda time: (time * 60, r"0\ \s"),
    lambda time: (time / 60, '0.00" h"'),
    lambda time: (time / 1440, "h:mm:ss"),
    lambda time: (time / 1440, "mm:ss"),
    lambda time: (time / 1440, "[h]:mm:ss"),
    lambda time: (str(datetime.timedelta(minutes=time)), "@"),
]
dresses = st.sampled_from(DRESSES)


def dressed(header, groups, label, with_grand_total, dress, merge):
    """A workbook whose last column is dressed, and the numbers of the rows that hold totals.

    With `merge`, the first cell of that column spans an extra row.
    """
    rows, totals = [header], []

    def add_total(name, members):
        rows.append([label.format(name), *map(sum, zip(*members, strict=True))])
        totals.append(len(rows))

    for number, group in enumerate(groups):
        for numbers in group:
            rows.append([f"P{len(rows)}", *numbers])
            if merge and len(rows) == 2:
                rows.append(["extra", *numbers[:-1], None])
        if label:
            add_total(f"group {number}", group)
    if label and with_grand_total:
        add_total("plant", [numbers for group in groups for numbers in group])

    def change(sheet):
        for *_, cell in sheet.iter_rows(min_row=2):
            if cell.value is not None:
                way = DRESSES[0] if cell.value >= 60 and dress is DRESSES[6] else dress
                cell.value, cell.number_format = way(cell.value)
        if merge:
            sheet.merge_cells(
                start_row=2, end_row=3, start_column=len(header), end_column=len(header)
            )

    return workbook(rows, change), totals


def named_rows(notes):
    lists = re.findall(r"rows? ([\d, ]+)(?:is|are|was|:)", "\n".join(map(str, notes)))
    return {int(number) for numbers in lists for number in re.findall(r"\d+", numbers)}


def groups_of(rows):
    return st.lists(st.lists(rows, min_size=2, max_size=4), min_size=1, max_size=3)


@examples
@given(
    groups_of(st.tuples(minutes, minutes, minutes)),
    st.just("") | labels,
    st.booleans(),
    dresses,
    st.sampled_from([False, False, False, True]),
)
def test_tables(groups, label, with_grand_total, dress, merge):
    content, totals = dressed(HEADER, groups, label, with_grand_total, dress, merge)
    if merge:
        with pytest.raises(qi.TableError, match=r"row 3, column D .* merged"):
            parse_model(content, "line")
        return
    description, notes, _ = parse_model(content, "line")
    assert named_rows(notes) >= set(totals)
    if not any("read as a queue" in str(note) for note in notes):
        queues = description["queues"]
        found = [(q["arrival_rate"] * 60, q["service"], q["switchover"]) for q in queues]
        assert found == [pytest.approx(numbers) for group in groups for numbers in group]


@examples
@given(
    groups_of(st.tuples(st.integers(40, 230).map(lambda quarters: quarters / 4 + 0.05))),
    st.just("") | labels,
    st.booleans(),
    dresses,
    st.booleans(),
)
def test_logs(tmp_path_factory, groups, label, with_grand_total, dress, merge):
    content, totals = dressed(["Job", "Took (min)"], groups, label, with_grand_total, dress, merge)
    path = tmp_path_factory.getbasetemp() / "log.xlsx"
    path.write_bytes(content)
    units = Units("min")
    times = Samples(units).read(path, {"column": "Took"})
    clean = [time for group in groups for [time] in group]
    if len(set(clean)) == len(clean):  # equal samples may add up to another by chance
        assert named_rows(units.notes) >= set(totals)
        if not any("taken as measured" in note for note in units.notes):
            assert times.tolist() == pytest.approx(clean)
