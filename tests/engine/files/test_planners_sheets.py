"""Sheets as a plant keeps them: each gives the right model, or a message that names the cause."""

import datetime
import re
from pathlib import Path

import pytest
from workbooks import with_part, workbook

import qinvert as qi
from qinvert.engine.files import parse_model
from qinvert.engine.files.sources import read_source

SHEETS = Path(__file__).parents[2] / "reference" / "sheets"
HEADER = ["Product", "Demand (1/h)", "Processing time (min)", "Set-up time (min)"]
pytestmark = pytest.mark.filterwarnings("error")


def read(source):
    """The model and all its notes in one text."""
    reading = read_source(source) if isinstance(source, Path) else parse_model(source, "line")
    return qi.PollingModel.from_dict(reading.description), "\n".join(map(str, reading.notes))


def set_ups(model):
    return [queue.switchover.value for queue in model.queues]


def with_set_up(value, number_format, title=HEADER[3]):
    def change(sheet):
        sheet["D2"].number_format = number_format

    return workbook([[*HEADER[:3], title], ["A", 1, 2, value]], change)


def test_subtotals_are_no_products():
    model, notes = read(SHEETS / "subtotals.xlsx")
    assert model.waiting_time("Flange").mean() == pytest.approx(25.451516, abs=1e-6)
    assert sorted(re.findall(r"row (\d) is a total", notes)) == ["4", "7", "8"]


@pytest.mark.parametrize("label", ["Total line 3", "Gesamtergebnis", "All products", "合計", ""])
@pytest.mark.parametrize("numbers", ["12.5,10,40", "12.5,,40", "12.5,3.33,40", "12.5,0,0"])
@pytest.mark.parametrize("place", [0, 3])
def test_a_total_is_known_by_its_numbers(label, numbers, place):
    rows = ["A,6,2.5,12", "B,2,6,20", "C,4.5,1.5,8"]
    clean = read("\n".join([",".join(HEADER), *rows]))[0]
    rows.insert(place, f"{label},{numbers}")
    model, notes = read("\n".join([",".join(HEADER), *rows]))
    assert model == clean
    assert f"row {place + 2} is a total" in notes


def test_the_subtotal_of_one_product():
    rows = "A,1,2.5,12\n甲,1,2.5,12\nB,2,6,20\nC,4.5,1.5,9\n乙,6.5,7.5,29\n計,7.5,10,41"
    assert read(",".join(HEADER) + "\n" + rows)[0].names == ("A", "B", "C")


def test_equal_products_are_no_totals_and_small_sums_are_kept():
    header = "demand,service,setup\n"
    assert read(header + "0.01,2,5\n" * 6)[1] == ""
    assert read(header + "0.01,1,1\n0.02,1,1\n0.03,1,1")[1] == ""
    model, notes = read(header + "0.01,1,1\n0.02,2,2\n0.03,3,3")
    assert len(model.queues) == 3
    assert "row 4 was read as a queue, but holds the sum of rows 2 to 3" in notes


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formulas_never_calculated.xlsx", "row 2, column D .* never calculated"),
        ("merged_setup.xlsx", "row 3, column D .* merged with row 2"),
    ],
)
def test_refused_files(name, message):
    with pytest.raises(qi.TableError, match=message):
        read(SHEETS / name)


def with_formula(xml, calculated=False):
    book = with_part(
        workbook([[*HEADER, "discipline"], ["A", 1, 2, 7, "gated"]]),
        lambda old: re.sub(rb'<c r="%s".*?</c>' % re.search(rb"[DE]2", xml)[0], xml, old),
    )
    flag = b'fullCalcOnLoad="1"'
    return with_part(
        book, lambda old: old.replace(flag, flag * (not calculated)), "xl/workbook.xml"
    )


@pytest.mark.parametrize("calculated", [False, True])
@pytest.mark.parametrize(
    "xml",
    [
        b'<c r="D2"><f>1+1</f></c>',
        b"<c t='str' r='E2'><f>A1</f></c>",
        b'<c s="0" r="D2">\n <f t="shared" si="0"/>\n <v/>\n</c>',
        b'<x:c xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main" r="E2">'
        b"<x:f>A1</x:f><x:v></x:v></x:c>",
    ],
)
def test_a_formula_without_a_value_in_any_spelling(xml, calculated):
    with pytest.raises(qi.TableError, match=r"row 2, column [DE] .* never calculated"):
        read(with_formula(xml, calculated))


def test_saved_values_of_formulas_count():
    assert set_ups(read(with_formula(b'<c r="D2"><f>1-1</f><v>0</v></c>', True))[0]) == [0]
    assert set_ups(read(with_formula(b'<c r="D2"><f>1+1</f><v>2</v></c>'))[0]) == [2]
    empty = with_formula(b'<c r="E2" t="str"><f>""</f><v></v></c>', True)
    assert read(empty)[0].queues[0].discipline == "exhaustive"


def test_formats_in_files():
    assert set_ups(read(SHEETS / "unit_in_the_format.xlsx")[0]) == [90, 20, 8, 5]
    assert set_ups(read(SHEETS / "clock_durations.xlsx")[0]) == [12, 20, 8, 5]
    assert read(SHEETS / "spread_in_percent.xlsx")[0].queues[0].service == qi.Gamma(25, 2.5)
    assert read(SHEETS / "thousands.csv")[0].rates[:, 0] * 60 == pytest.approx([6, 2, 4.5, 9])


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ((90, r"0\ \s"), 1.5),
        ((12, '_(* #,##0.0_);[Red](#,##0.0);_(* "n/a"_);@'), 12),
        ((12, "0.00E+00"), 12),
        ((datetime.time(0, 12, 30), "mm:ss"), 12.5),
        ((datetime.time(0, 45), "h:mm"), 45),
        ((datetime.time(1, 30), "h:mm", "Set-up (h)"), 90),
        ((datetime.time(12, 30), "h:mm", "Set-up (mm:ss)"), 12.5),
        (("00:12:00", "@"), 12),
        (("26:00:30", "@", "Set-up"), 1560.5),
        (("12:30", "@", "Set-up (mm:ss)"), 12.5),
        (("12:30", "@", "Set-up [hh:mm]"), 750),
    ],
)
def test_a_cell_is_what_the_user_sees(cell, minutes):
    assert set_ups(read(with_set_up(*cell))[0]) == [minutes]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ((0.2, "0%"), "20% is a percentage"),
        ((1.5, '0.0 "Std."'), "shows it as '1.5 Std.'"),
        ((12000, "#,##0,"), "in thousands"),
        ((90, '[<60]0" s";0" min"'), "no unit of time"),
        ((datetime.time(12, 30), "h:mm"), "hours and minutes, or minutes and seconds"),
        ((datetime.time(12, 30), "mm:ss"), "shows 30:00 but holds 12:30:00"),
        ((datetime.time(0, 12), "h:mm AM/PM"), "time of day"),
        ((12, "0", "Set-up (mm:ss)"), "not written as mm:ss"),
    ],
)
def test_a_look_that_cannot_be_used_is_refused(cell, message):
    with pytest.raises(qi.TableError, match=f"row 2, column D .*{message}"):
        read(with_set_up(*cell))


def test_the_press_line_as_it_was_exported():
    model, notes = read(SHEETS / "press_line_as_exported.xlsx")
    clean = qi.load_model(SHEETS / "press_line.csv")
    assert model.names == clean.names
    assert [queue.service for queue in model.queues] == [queue.service for queue in clean.queues]
    assert model.rates * 168 / 80 == pytest.approx(clean.rates, rel=1e-14)
    for note in ("168 hours.*row 2 says '80 h/week'", "Lot size.*batch", "'Changeover matrix'"):
        assert re.search(note, notes)


@pytest.mark.parametrize(
    ("titles", "cells", "law"),
    [
        ("Cycle time (min)", "2", qi.Deterministic(2)),
        ("Cycle time (s),Processing time (min)", "99,2", qi.Deterministic(2)),
        ("Production rate (pcs/min)", "0.5", qi.Deterministic(2)),
        ("Run time (min/100 pcs)", "200", qi.Deterministic(2)),
        ("Processing time (min),CV (%)", "2,50", qi.Gamma(4, 2)),
        ("Processing time (min),Processing time CV %", "2,50%", qi.Gamma(4, 2)),
        ("Cycle time (min),Std dev (s)", "2,60", qi.Gamma(4, 2)),
    ],
)
def test_everyday_titles(titles, cells, law):
    model, _ = read(f"Material,Hourly demand,{titles},Setup (min)\n100231,6,{cells},5")
    assert model.queues == (qi.Queue(name="100231", arrival_rate=0.1, service=law, switchover=5),)


def test_a_material_that_repeats_is_no_name():
    assert read("Material,demand,service,setup\nsteel,0,1,1\nsteel,0,1,1")[0].names == ("Q1", "Q2")


def test_one_message_lists_all_that_is_wrong_with_a_header():
    with pytest.raises(qi.TableError) as caught:
        read("Product,Demand (kg/h),Takt,Rüstzeit,SD\nA,1,1,1,1")
    for part in ("kg/h", "whose std", "no column service", "no column switchover", "'Takt', 'Rüst"):
        assert part in str(caught.value)
    assert "with 0" not in str(caught.value)


@pytest.mark.parametrize(
    ("key", "reason"),
    [
        ("capacity", "finite buffers"),
        ("Buffer size", "finite buffers"),
        ("servers", "several servers"),
        ("number_of_machines", "several servers"),
    ],
)
def test_what_is_not_modelled_is_said(key, reason):
    queue = {"service": 1, "switchover": 1, "arrival_rate": 0.1}
    for model in ({"queues": [queue | {key: 3}]}, {"queues": [queue], key: 3}):
        with pytest.raises(qi.ModelError, match=f"{reason} are not modelled") as caught:
            qi.PollingModel.from_dict(model)
        assert "limit" not in str(caught.value)
    assert f"{reason} are not modelled" in read(f"demand,service,setup,{key}\n0.1,1,1,3")[1]


@pytest.mark.parametrize(
    "title", ["Demand %", "Service %", "Stop %", "Demand/shift", "Changeover to next"]
)
def test_a_column_that_only_resembles_a_known_one_is_left_out(title):
    rows = [",".join(HEADER), "A,1,2,3", "B,2,3,7"]
    model, notes = read("\n".join([f"{rows[0]},{title}", *(f"{row},50" for row in rows[1:])]))
    assert model == read("\n".join(rows))[0]
    assert f"not used: {title!r}" in notes


def test_rows_and_titles_that_are_two_cells_high():
    def change(sheet):
        for cells in ("A1:A2", "B1:B2", *(f"{column}3:{column}4" for column in "ABCD")):
            sheet.merge_cells(cells)

    header = [[*HEADER[:2], "Processing time", "Set-up time"], [None, None, "min", "min"]]
    rows = [["A", 1, 2, 3], ["B", 2, 3, 7]]
    tall = workbook([*header, rows[0], [], rows[1]], change)
    assert read(tall) == read(workbook([HEADER, *rows]))


@pytest.mark.parametrize(
    "cell", [300, "300 min", "5 h", datetime.timedelta(hours=5), "3 min/pc", "30 min/10 pcs"]
)
def test_a_title_for_many_pieces_holds_for_a_cell_with_a_unit(cell):
    content = workbook([["Demand (1/h)", "Run time (min/100 pcs)", "Set-up (min)"], [1, cell, 1]])
    assert read(content)[0].load == pytest.approx(0.05)


def test_minutes_that_a_spreadsheet_took_for_over_24_hours():
    typed = datetime.timedelta(hours=25, minutes=30)
    with pytest.raises(qi.TableError, match=r"25\.5 hours, though the title says mm:ss"):
        read(with_set_up(typed, "[h]:mm:ss", "Set-up (mm:ss)"))
