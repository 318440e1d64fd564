"""A column of measured times, and workbooks that are damaged or too large."""

import pytest
from workbooks import with_part, workbook

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.engine.files.sheets import logs, samples
from qinvert.engine.files.units import Units

BOOK = workbook([["demand", "service", "setup"], [0.5, 1, 2]])


@pytest.fixture
def read(tmp_path):
    def read(content, column=None):
        path = tmp_path / "times.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return samples.Samples(Units("min", fixed=True)).read(path, {"column": column}).tolist()

    return read


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("1.5\n2\n", None),
        ("1,5\n\n2", None),
        ("Duration (s)\n90\n120", None),
        ("Log of May\n\njob,Duration\na,1.5\nb,\nc,2", "duration"),
        ("job;Duration [h]\na;0,025\nb;2 min", "Duration"),
        (workbook([["job", "duration"], ["a", 1.5], ["b", "2"]]), "duration"),
    ],
    ids=lambda _: "",
)
def test_forms_of_a_column(read, content, column):
    assert read(content, column) == [1.5, 2]


def test_a_total_is_no_sample(read):
    with pytest.warns(UserWarning, match="row 4 is a total"):
        assert read("job,time\na,1\nb,2\nTotal,3", "time") == [1, 2]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("job,time\na,1", None, "say which column"),
        ("job,time\na,1", "tiem", "did you mean 'time'"),
        ("time,time\n1,1", "time", "several columns"),
        ("time\n1\nn/a", "time", "row 3, column A .* not a number"),
        ("time\n1\n-1", "time", "row 3.* negative"),
        ("time\n900\n1,500", "time", "row 3.* ambiguous"),
        ("job,time\na,1,5", "time", "row 2 has 3 cells"),
        ("time\n", "time", "no times"),
        ("1\n2\n3\n4", None, "limit of 3"),
    ],
)
def test_mistakes_in_a_column(read, monkeypatch, content, column, message):
    monkeypatch.setattr(logs, "MAX_SAMPLES", 3)
    with pytest.raises(qi.ModelError, match=rf"times\.csv: .*{message}"):
        read(content, column)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BOOK[:-100], "damaged"),
        (lambda: with_part(BOOK, lambda xml: xml[: xml.index(b'<row r="2"') + 30]), "damaged"),
        (lambda: with_part(BOOK, lambda xml: xml + b" " * 2**26), "unpacks to 64 MB"),
        (
            lambda: with_part(BOOK, lambda xml: xml.replace(b"C2", b"XFD1048576")),
            "10,000,000 cells",
        ),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain .xlsx"),
        (lambda: b"demand,service,setup\n" + b"0,1,1\n" * 2001, "limit of 2,000"),
        (lambda: b"demand,service,setup\n" + b"\n" * 2**20, "1,048,576"),
    ],
)
def test_what_is_damaged_or_too_large(make, message):
    with pytest.raises(qi.ModelError, match=message):
        parse_model(make(), "line")
