"""Whatever a table holds, it gives a model or a `ModelError`, and no number is misread."""

import csv
import datetime
import io
import os
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from workbooks import with_part, workbook

import qinvert as qi
from qinvert.engine.files import parse_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
examples = settings(
    max_examples=int(os.environ.get("QINVERT_EXAMPLES", "120")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

ROWS = [
    ["Product", "Demand (1/h)", "service (min)", "service.dist", "service.k", "Set-up (s)", "x"],
    ["Bolt", 4, 1.5, "erlang", 2, 300, ""],
    ["Nut", 0.5, 2, "", "", 1250.5, ""],
]
WORDS = (
    "name|discipline|stages|batch|batch.mean|limit|service|service.cv|service.std|service.mu|"
    "service.shift|service.probs[2]|service.means|service.samples|service.generator|setup.dist|"
    "service.file|service.column|arrival_rate.V2|arrival_rate.S9|switchover_to.Nut|demand/d|"
    "min|1/h|gated|phase_type|empirical|lognormal|Total|#|1,500|1.500|1e400|1e308 week|1/0|"
    "1; 2|[]|90 s|4/h|-1|nan|1:30|½|٣|"
)
cells = st.one_of(
    st.sampled_from(WORDS.split("|")),
    st.sampled_from([True, 0, 10**30, datetime.date(2024, 1, 1), datetime.timedelta(hours=1)]),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text('019.,;/-e "\n[]()hµ', max_size=6),
    st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), max_size=4),
)
objects = st.sampled_from([None, pd.NaT, 1j, b"1", 10**400, [], [1, [2]], {}, qi.Exponential(1)])


@st.composite
def tables(draw, cells=cells):
    rows = [row.copy() for row in ROWS]
    for _ in range(draw(st.integers(1, 3))):
        column = draw(st.integers(0, 6))
        for row in draw(st.sets(st.integers(0, 2), min_size=1)):
            rows[row][column] = draw(cells)
    return rows


def as_csv(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode()


def model_or_message(source):
    try:
        if isinstance(source, bytes):
            model = qi.PollingModel.from_dict(parse_model(source, "line.csv").description)
        else:
            model = qi.load_model(source)
    except qi.ModelError as error:
        message = str(error)
    else:
        message = repr(model)
        assert 0 <= model.load < 1
    assert 0 < len(message) < 2000


@examples
@given(tables(), st.sampled_from(",;\t|"))
def test_any_cells_in_a_text(rows, separator):
    model_or_message(as_csv(rows, separator))


@examples
@given(tables())
def test_any_cells_in_a_workbook(rows):
    model_or_message(workbook(rows))


@examples
@given(tables(cells | objects))
def test_any_cells_in_a_frame(rows):
    model_or_message(pd.DataFrame(rows[1:], columns=pd.Index(rows[0], dtype=object), dtype=object))


TEXT, BOOK = as_csv(ROWS, ";"), workbook(ROWS)


@examples
@given(st.floats(0, 1), st.integers(0, 20), st.binary(max_size=4))
def test_damage(where, cut, inserted):
    def damaged(content):
        start = int(where * len(content))
        return content[:start] + inserted + content[start + cut :]

    for content in (damaged(TEXT), damaged(BOOK), with_part(BOOK, damaged)):
        model_or_message(content)


@examples
@given(
    st.lists(st.integers(1, 9999) | st.integers(1, 10**7), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    st.booleans(),
    st.sampled_from(",;\t"),
)
def test_numbers_of_any_country_are_read_right_or_refused(digits, decimals, marks, trim, separator):
    times = [value / 10**decimals for value in digits]
    texts = [f"{time:,.{decimals}f}" for time in times]
    texts = [text.rstrip("0").rstrip(".") if trim and decimals else text for text in texts]
    texts = [text.translate({ord("."): marks[0], ord(","): marks[1:]}) for text in texts]
    rate = f"0{marks[0]}25"
    rows = [["demand", "service", "setup"], *([rate, 0, text] for text in texts)]
    with suppress(qi.TableError):
        queues = parse_model(as_csv(rows, separator), "line.csv").description["queues"]
        assert [queue["switchover"] for queue in queues] == times
