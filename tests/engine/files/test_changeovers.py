"""Set-ups before a row, and changeover matrices from sheets, files and columns."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.engine.files.options import ModelOptions
from qinvert.workflows.sweeps.plan import Plan

PRESS = Path(__file__).parents[2] / "reference" / "sheets" / "press_line_as_exported.xlsx"
LINE = "Product,Demand (1/h),Service (min),{}\nA,1,2,10\nB,2,3,20\nC,3,1,30\n"
BARE = "Product,Demand (1/h),Service (min)\nA,1,2\nB,2,3\nC,3,1\n"
MATRIX = "From \\ To (min),A,B,C\nA,-,1,2\nB,3,,4\nC,5,6,0\n"
TIMES = {"A": {"B": 1, "C": 2}, "B": {"A": 3, "C": 4}, "C": {"A": 5, "B": 6}}


def read(text, matrix=None, **options):
    reading = parse_model(
        text, "x", None, ModelOptions(changeovers=matrix and matrix.encode(), **options)
    )
    return qi.PollingModel.from_dict(reading.description), " ".join(map(str, reading.notes))


def pairs(model):
    return {
        q.name: {to: law.moment(1) for to, law in q.switchover_to.items()} for q in model.queues
    }


def switchovers(model):
    return [law.moment(1) for law in model._route.switchovers]


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("setup_before (min)", [20, 30, 10]),
        ("Set-up time before (min)", [20, 30, 10]),
        ("switchover (min)", [10, 20, 30]),
        ("Set-up after (min)", [10, 20, 30]),
    ],
)
def test_a_title_says_whether_a_setup_comes_before_or_after(title, times):
    model, notes = read(LINE.format(title), skip_empty=True, idle_resets=True)
    assert (switchovers(model), model.skip_empty, model.idle_resets, notes) == (
        times,
        True,
        True,
        "",
    )


@pytest.mark.parametrize("title", ["Set-up time (min)", "setup (min)", "Changeover (min)"])
def test_an_everyday_title_means_after_and_is_asked_about_where_the_server_skips(title):
    assert switchovers(read(LINE.format(title))[0]) == [10, 20, 30]
    with pytest.raises(qi.TableError, match=r"column D.*before or after.*setup_before"):
        read(LINE.format(title), skip_empty=True)


def test_a_setup_may_have_a_spread_but_no_gap():
    frame = pd.DataFrame({"arrivals": [0.1], "service": 1, "setup_before": 4, "setup_before.cv": 1})
    assert qi.load_model(frame).queues[0].setup.moment(2) == pytest.approx(32)
    with pytest.raises(qi.TableError, match=r"row 3, column D.*empty"):
        read(LINE.format("setup_before (min)").replace(",20", ","))


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        "Changeover times in seconds\n\n;c;a;b\nb;240;180;\na;120;;60\nc;;300;360\n",
        "To \\ From (min),A,B,C\nA,,3,5\nB,1,,6\nC,2,4,\n",
        ",A,B,C\nA,x,1 min,2 min\nB,3 min,x,240 s\nC,5 min,6 min,x\n",
    ],
)
def test_a_matrix_in_any_layout(matrix):
    model, notes = read(BARE, matrix, skip_empty=True)
    assert (pairs(model), notes) == (TIMES, "")


def test_columns_for_pairs():
    titles = ",".join(f"switchover_to.{name} (min)" for name in "ABC")
    text = f"Product,Demand (1/h),Service (min),{titles}\nA,1,2,,1,2\nB,2,3,3,0,4\nC,3,1,5,6,\n"
    model, notes = read(text)
    assert (pairs(model), notes) == (TIMES, "")
    with pytest.raises(qi.TableError, match="unknown queue 'D'"):
        read(text.replace("to.C", "to.D"))


def test_a_file_or_a_frame_beside_a_model_file(tmp_path):
    queues = "".join(f'[[queues]]\nname="{n}"\narrival_rate=0.01\nservice=1\n' for n in "ABC")
    (tmp_path / "m.toml").write_text(f'time_unit = "min"\nskip_empty = true\n{queues}')
    (tmp_path / "m.csv").write_text(MATRIX)
    model = qi.load_model(tmp_path / "m.toml", changeovers=tmp_path / "m.csv", skip_empty=False)
    assert (pairs(model), model.skip_empty) == (TIMES, False)
    with pytest.warns(UserWarning, match="taken in min"):
        assert pairs(qi.load_model(tmp_path / "m.toml", changeovers=pd.DataFrame(TIMES).T)) == TIMES


def test_what_a_matrix_lacks_or_displaces_is_told():
    model, notes = read(LINE.format("switchover (h)"), ",A,B,Z\nA,,1,7\nB,2,,7\nZ,7,7,\n")
    assert switchovers(model) == [60, 1200, 1800]
    for told in ("taken in h", "left out: 'Z'", "such as 'A' to 'C'", "does not count"):
        assert told in notes


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX.replace("4", "-4"), "row 3, column D.*negative"),
        (MATRIX + "A,0,9,9\n", "rows 2 and 5 are both 'A'"),
        (",X,Y\nX,,1\nY,1,\n", "name its rows and columns as the queues"),
        (BARE, "no matrix was found"),
    ],
)
def test_mistakes_in_a_matrix(matrix, message):
    with pytest.raises(qi.ModelError, match=message):
        read(BARE, matrix)


def test_pasted_text_never_leads_to_a_file(tmp_path):
    (tmp_path / "m.csv").write_text(MATRIX)
    with pytest.raises(qi.ModelError, match="no such sheet"):
        parse_model(BARE, "x", None, ModelOptions(changeovers=str(tmp_path / "m.csv")))


def test_the_press_line_and_its_sheet_of_changeovers():
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        qi.load_model(PRESS)
        options = {"hours_per": {"week": 80}, "time_unit": "min", "skip_empty": True}
        model = qi.load_model(PRESS, changeovers="changeover matrix", **options)
    assert sum("looks like a changeover matrix" in str(each.message) for each in told) == 1
    assert sum(switchovers(model)) == pytest.approx(444)
    assert sum(switchovers(qi.best_order(model))) == pytest.approx(411)


def test_a_sweep_file_gives_its_table_the_model_keys(tmp_path):
    (tmp_path / "line.csv").write_text(BARE)
    (tmp_path / "m.csv").write_text(MATRIX)
    (tmp_path / "s.toml").write_text('model = "line.csv"\nskip_empty = true\nchangeovers = "m.csv"')
    model = qi.PollingModel.from_dict(Plan.load(tmp_path / "s.toml").model)
    assert (pairs(model), model.skip_empty) == (TIMES, True)


def test_a_frame_whose_labels_are_part_numbers():
    parts = [1001, 1002]
    matrix = pd.DataFrame([[0, 5], [7, 0]], index=parts, columns=parts)
    line = pd.DataFrame({"Product": parts, "Demand": [0.1, 0.2], "Service": [1, 2]})
    model = qi.load_model(line, changeovers=matrix)
    assert pairs(model) == {"1001": {"1002": 5}, "1002": {"1001": 7}}


def labelled(title, corner, side, rows):
    """A matrix in CSV with a `title` above its columns, and a label at the `side` of its rows."""
    body = "".join(f"{label},{row}\n" for label, row in zip((side, "", ""), rows, strict=True))
    return f',,"{title}",,\n,"{corner} (min)",A,B,C\n{body}'


USUAL, REVERSED = ("A,,1,2", "B,3,,4", "C,5,6,"), ("A,,3,5", "B,1,,6", "C,2,4,")


@pytest.mark.parametrize(
    ("title", "corner", "side", "rows"),
    [
        ("From product", "", "To product", REVERSED),
        ("From", "To", "", REVERSED),
        ("", "Next \\ Previous", "", REVERSED),
        ("", "To (rows) / From (columns)", "", REVERSED),
        ("", "From → To ↓", "", REVERSED),
        ("Rows: to, columns: from", "", "", REVERSED),
        ("Time to change from column to row", "", "", REVERSED),
        ("To product", "", "From product", USUAL),
        ("To", "From", "", USUAL),
        ("", "To (columns) / From (rows)", "", USUAL),
        ("", "To → / From ↓", "", USUAL),
        ("", "From → To", "", USUAL),
        ("From/To matrix: rows from, columns to", "", "", USUAL),
        ("Time to change from row to column", "", "", USUAL),
        ("From the plant's records", "From \\ To", "", USUAL),
    ],
)
def test_the_labels_say_which_way_a_matrix_runs(title, corner, side, rows):
    model, notes = read(BARE, labelled(title, corner, side, rows))
    assert (pairs(model), notes) == (TIMES, "")


@pytest.mark.parametrize(("title", "side"), [("From", ""), ("", "To")])
def test_one_label_against_the_usual_direction_gets_a_warning(title, side):
    model, notes = read(BARE, labelled(title, "", side, USUAL))
    assert pairs(model) == TIMES
    assert "a label suggests the reverse" in notes


def test_the_corner_says_how_a_clock_is_read():
    matrix = "From \\ To (h:mm),A,B,C\nA,,0:01,0:02\nB,0:03,,0:04\nC,0:05,0:06,\n"
    assert pairs(read(BARE, matrix)[0]) == TIMES


@pytest.mark.parametrize(
    ("title", "corner", "rows", "is_sure"),
    [
        ("", "Set-up times, To \\ From", REVERSED, True),
        ("To/From matrix", "From \\ To", USUAL, True),
        ("To/From matrix", "", USUAL, False),
        ("", "Set-up times to/from", USUAL, False),
    ],
)
def test_a_loose_to_and_from_does_not_turn_a_matrix(title, corner, rows, is_sure):
    model, notes = read(BARE, labelled(title, corner, "", rows))
    assert (pairs(model), not notes) == (TIMES, is_sure)


@pytest.mark.parametrize(
    "title", ["Second press", "Line H", "Night shift", "This week", "80 hours worked", "Time(s)"]
)
def test_a_word_in_a_caption_need_not_be_the_unit(title):
    model, notes = read(BARE, f"{title}\n" + MATRIX.replace(" (min)", ""))
    assert pairs(model) == TIMES
    assert "names no unit" in notes


def test_captions_must_agree_on_the_unit_unless_the_corner_has_it():
    captions = "Lost hours report\nTimes in minutes\n"
    assert pairs(read(BARE, captions + MATRIX)[0]) == TIMES
    with pytest.raises(qi.ModelError, match="name several units, h and min"):
        read(BARE, captions + MATRIX.replace(" (min)", ""))


@pytest.mark.parametrize("zero", ["0.0", "0 min", "0:00:00"])
def test_any_zero_on_the_diagonal_counts_as_empty(zero):
    assert pairs(read(BARE, MATRIX.replace("-", zero))[0]) == TIMES


def test_measured_setups_are_asked_about_too(tmp_path):
    (tmp_path / "a.csv").write_text("2\n7")
    (tmp_path / "b.csv").write_text("2\n7\n4")
    (tmp_path / "line.csv").write_text("demand,service,setup.file\n0.1,1,a.csv\n0.1,1,b.csv")
    with pytest.raises(qi.TableError, match="before or after"):
        qi.load_model(tmp_path / "line.csv", skip_empty=True)


def test_from_frame_takes_the_options_of_load_model():
    line = pd.DataFrame({"Product": ["A", "B"], "Weekly demand": [8, 16], "Service (min)": [6, 3]})
    matrix = pd.DataFrame([["", "30 min"], ["1 h", ""]], index=["A", "B"], columns=["A", "B"])
    options = {"time_unit": "h", "hours_per": {"week": 80}, "changeovers": matrix}
    model = qi.PollingModel.from_frame(line, skip_empty=True, idle_resets=True, **options)
    assert (model.skip_empty, model.idle_resets, model.load) == (True, True, pytest.approx(0.02))
    assert pairs(model) == {"A": {"B": 0.5}, "B": {"A": 1}}
