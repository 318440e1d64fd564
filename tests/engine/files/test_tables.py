"""A model as a table: as people save it, it gives the clean model, or a message with the cell."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli import run
from workbooks import workbook

import qinvert as qi
from qinvert.engine.files import parse_model

REAL = Path(__file__).parents[2] / "reference" / "real"
CLEAN = """\
name;arrival_rate (1/h);service (min);switchover (min)
Bolt;4;1,5;5
Nut, big;0,5;2;12
"""
ROWS = [CLEAN.split("\n")[0].split(";"), ["Bolt", 4, 1.5, 5], ["Nut, big", 0.5, 2, 12]]
MODEL = qi.PollingModel(
    [
        qi.Queue(name="Bolt", arrival_rate=4 / 60, service=1.5, switchover=5),
        qi.Queue(name="Nut, big", arrival_rate=0.5 / 60, service=2, switchover=12),
    ]
)
pytestmark = pytest.mark.filterwarnings("error")


def load(content):
    return qi.PollingModel.from_dict(parse_model(content, "line").warned())


def edited(*changes):
    text = CLEAN
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def widened(titles, first, second):
    return edited("r (min)", f"r (min);{titles}", ";5\n", f";5;{first}\n", ";12", f";12;{second}")


def test_a_planners_sheet_gives_the_results_of_its_toml():
    with pytest.warns(UnicodeWarning, match="cp1252"):
        records = qi.solve(REAL / "production_line.csv", {"stats": ["mean", "std"]})
    assert records == qi.solve(REAL / "production_line.toml", {"stats": ["mean", "std"]})


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        edited(";", "\t", "\n", "\r\n"),
        edited("Nut, big", '"Nut, big"', ",5", ".5", ";", ","),
        edited("Nut, big", '"Nut, big"', "1,5", '"1,5"', "0,5", '"0,5"', ";", ", "),
        "sep=:\n" + edited(";", ":"),
        "Line 3, demand;;;\n\n;;;\n" + edited("\n", "\n;;;\n"),
        ";" + edited("\n", ";;\n;"),
        edited(";", " | ", "\nBolt", "\n---|---|---|---\nBolt"),
        edited("Nut", "# small parts\n" + CLEAN.split("\n")[0] + "\nNut"),
        edited("name", "PRODUCT", "arrival_rate (1/h)", "Demand per hour", "service", "Processing"),
        edited("service (min)", "Processing time per piece [minutes]", "1/h", "pcs/h"),
        edited("switchover (min)", '"Set-up\ntime, min"', "arrival_rate (1/h)", "λ/h"),
        edited("switchover (min)", "setup_s", ";5\n", ";300\n", ";12", ";720"),
        edited(" (1/h)", "", " (min)", "", "\nBolt", "\n;1/h;min;[min]\nBolt"),
        edited(";12", ";0,2 h", ";4;", ";1/15 per min;", "1,5", "3/2"),
        edited("switchover (min)", "switchover (ms)", ";5\n", ";300 000\n", "12", "720.000,0"),
        workbook([["Line 3"], [], *([None, *row] for row in ROWS)]),
        workbook([*ROWS[:2], ["Nut, big", "0,5", " 2 ", datetime.timedelta(minutes=12)]]),
        workbook(ROWS, lambda sheet: sheet.parent.create_sheet("Notes", 0).append(["demand"])),
    ],
    ids=lambda _: "",
)
def test_forms_of_one_table(content):
    model = load(content)
    assert (model, model.time_unit) == (MODEL, "min")


def test_results_are_in_the_unit_of_service():
    model = load("setup (min),demand (1/h),service (s)\n2,36,30")
    assert model.time_unit == "s"
    assert model.queues == (qi.Queue(name="Q1", arrival_rate=0.01, service=30, switchover=120),)


@pytest.mark.parametrize(
    ("titles", "cells", "law"),
    [
        ("service.dist", "Exponential", qi.Exponential(1.5)),
        ("service.dist", "deterministic", qi.Deterministic(1.5)),
        ("Service distribution;service_k", "erlang;3", qi.Erlang(3, 1.5)),
        ("service.dist;SCV of processing time", "gamma;0,25", qi.Gamma(4, 1.5)),
    ],
)
def test_service_is_the_mean_beside_a_law_and_a_constant_without(titles, cells, law):
    model = load(widened(titles, cells, ""))
    assert [queue.service for queue in model.queues] == [law, qi.Deterministic(2)]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("service.probs,service.means (s)", '0.25 0.75,"[60,120]"'),
        ("service.probs,service.means", "1/4; 3/4,1 min; 120 s"),
        ("service.probs[2],service.probs[1],service.means (s)", '0.75,0.25,"60, 120"'),
    ],
)
def test_lists(titles, cells):
    model = load(f"demand,setup,service.dist,{titles}\n0,0,hyperexponential,{cells}")
    means = np.array([60, 120]) / (60 if model.time_unit == "min" else 1)
    assert model.queues[0].service == qi.Hyperexponential([0.25, 0.75], means)


def test_periods_and_disciplines():
    model = load(widened("arrival_rate.v2;Stages;Discipline", "6;3;Multi-stage gated", ";;"))
    assert model.rates[:, 2].tolist() == [0.1, 0.5 / 60]
    assert [(q.discipline, q.stages) for q in model.queues] == [
        ("multi_stage_gated", 3),
        ("exhaustive", None),
    ]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (widened("Set-up cost;SKU;", "1;2;3", ""), "not used: 'Set-up cost', 'SKU', G .no title"),
        (widened("dicipline", "gated", ""), "'dicipline' .did you mean 'discipline'"),
        (CLEAN + "Total;4,5;;17", "row 4 is a total"),
        (CLEAN + "\nfrom the ERP", "row 5 is a note"),
    ],
)
def test_what_is_left_out_is_named(content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert load(content) == MODEL


@pytest.mark.parametrize(
    ("content", "row", "column", "message"),
    [
        (edited(";12", ";1,500"), 3, 4, "ambiguous.* write 1500 or 1,5"),
        (edited(";12", ";1.500"), 3, 4, "ambiguous"),
        (edited("1,5", "1.5", "0,5", "1,125"), 3, 2, "ambiguous"),
        (edited(";12", ";"), 3, 4, "empty"),
        (edited(";12", ";-12"), 3, 4, "negative"),
        (edited(";12", ";0:12"), 3, 4, "hours and minutes, or minutes and seconds"),
        (edited(";12", ";12/h"), 3, 4, "must be a time"),
        (edited("Nut, big", "Bolt"), 3, 1, "row 2 has this name"),
        (edited("Nut, big", ""), 3, 1, "empty"),
        (CLEAN + "Washer", 4, 3, "empty"),
        (edited("1/h", "min"), 1, 2, "must be a rate"),
        (edited("1/h", "1/month"), 1, 2, "unknown unit of time 'month'"),
        (edited(" (1/h)", " per shift"), 2, 2, "shift is not known.*shift=8"),
        (edited("1/h", "kg/h"), 1, 2, "unknown unit"),
        (edited(" (1/h)", ""), 2, 2, "has no unit.* title"),
        (edited("service (min)", "service"), 2, 2, "has a unit"),
        (edited("service (min)", "Mean service (min)"), 2, 3, "a mean needs service.dist"),
        (edited(";switchover (min)", ";Rüstzeit"), 1, None, "no column switchover.*'Rüstzeit'"),
        (edited("Nut, big", '"Nut'), 3, None, "quote is not closed"),
        (edited("Nut, big", "Nut", ";", ",", "0,5", "0.5"), 2, None, "5 cells"),
        (edited("Nut", "Total;4;1;5\nNut"), 3, None, "a total among the queues"),
        (widened("Demand", 1, 1), 1, 5, "column B .* already"),
        (widened("cv", 1, 1), 1, 5, "say whose cv"),
        (widened("service.dsit", 1, 1), 1, 5, "did you mean 'dist'"),
        (widened("service.k (min)", 1, 1), 1, 5, "pure number"),
        (widened("arrival_rate.V3", 1, 1), 1, 5, "unknown period 'V3'"),
        (widened("arrival_rate.V2", 1, 1).replace(";4;", ";;"), 2, 2, "empty"),
        (widened("discipline", "gated", "fifo"), 3, 5, "unknown discipline 'fifo'"),
        (widened("service.dist", "erlang", ""), 2, 3, "erlang needs k"),
        ("demand;setup;service min;service max\n1;1;1;2", 1, 3, "minutes or the least"),
        ("name;A;B\ndemand;1;1\nservice;1;1", None, None, "no header.* side by side"),
        (workbook([*ROWS[:2], ["Nut", datetime.date(2024, 5, 1), 2, 1]]), 3, 2, "is a date"),
        (workbook([*ROWS[:2], ["Nut", True, 2, 1]]), 3, 2, "not a number"),
        (workbook([*ROWS[:2], ["Nut", "#DIV/0!", 2, 1]]), 3, 2, "#DIV/0!"),
        (workbook([*ROWS[:2], ["Nut", "=B2/2", 2, 1]]), 3, 2, "formula has no value"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value)[-20:],
)
def test_a_mistake_is_traced_to_its_cell(content, row, column, message):
    with pytest.raises(qi.TableError, match=f"^line.*{message}") as caught:
        load(content)
    assert (caught.value.row, caught.value.column) == (row, column)


def test_of_two_sheets_with_a_model_one_must_be_hidden():
    def copy(sheet, state):
        sheet.parent.copy_worksheet(sheet).sheet_state = state

    assert load(workbook(ROWS, lambda sheet: copy(sheet, "hidden"))) == MODEL
    with pytest.raises(qi.ModelError, match="both hold a model"):
        load(workbook(ROWS, lambda sheet: copy(sheet, "visible")))


def test_a_merged_cell_counts_in_each_row():
    rows = [[*ROWS[0], "discipline"], [*ROWS[1], "gated"], ROWS[2]]
    model = load(workbook(rows, lambda sheet: sheet.merge_cells("E2:E3")))
    assert [queue.discipline for queue in model.queues] == ["gated", "gated"]


def test_frames():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    gaps = frame.assign(discipline=[None, np.nan]).convert_dtypes()
    for same in (frame, frame.set_index("name"), frame.set_index("name").rename_axis(None), gaps):
        assert qi.PollingModel.from_frame(same) == MODEL
    assert qi.solve(frame, {"stats": "mean"}) == qi.solve(MODEL, {"stats": "mean"})
    laws = frame.assign(**{"service (min)": [qi.Erlang(2, 1.5), 2]})
    assert qi.load_model(laws).queues[0].service == qi.Erlang(2, 1.5)
    with pytest.raises(qi.TableError, match=r"row 3, column C .* empty"):
        qi.load_model(frame.assign(**{"service (min)": [1, np.nan]}))


def test_commands_and_sweeps_take_a_table(tmp_path):
    (tmp_path / "line.xlsx").write_bytes(workbook(ROWS))
    (tmp_path / "sweep.toml").write_text(
        'model = "line.xlsx"\ngrid."Bolt.arrival_rate" = ["4/h"]\noutputs = {stats = "mean"}'
    )
    means = pytest.approx([MODEL.waiting_time(name).mean() for name in MODEL.names])
    solved = run("solve", tmp_path / "line.xlsx", "--stat", "mean", "--format", "json").json()
    assert [record["value"] for record in solved] == means
    qi.sweep(tmp_path / "sweep.toml", store=tmp_path / "store")
    assert qi.query(tmp_path / "store")["value"].tolist() == means
