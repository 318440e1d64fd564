"""The page as its users meet it. M/M/1 has an exponential lead time, at the rate 1 - load."""

import csv
import io
import json
import math
import re

import openpyxl
import pytest
from playwright.sync_api import expect
from server import Server
from typing_in import HEADER, PRESS_LINE, mm1, paste

import qinvert as qi


def expect_mm1(page, load, name="Press"):
    times = [1, *(-math.log(1 - level) for level in (0.5, 0.9, 0.95, 0.99))]
    cells = [name, *(f"{time / (1 - load):.5g}" for time in times), re.compile("± ")]
    expect(page.locator("#summary tbody tr > *")).to_have_text(cells)
    expect(page.locator("#results-csv")).to_be_enabled()


def traces(page, chart):
    return page.locator(chart).evaluate("node => node.data")


def downloaded(page, button):
    with page.expect_download() as download:
        page.locator(button).click()
    return download.value.path().read_text(encoding="utf-8-sig")


def test_a_first_visit_shows_an_example_and_offers_others(page):
    page.evaluate("sessionStorage.model = ''")
    page.reload()
    expect(page.locator("#summary tbody th").first).to_have_text("Flange")
    page.get_by_role("button", name="network").click()
    expect(page.locator("#summary tbody th")).to_have_text(["Camera", "Control", "Storage"])


def test_table_and_tail_follow_a_paste_and_an_edit(page):
    paste(page, mm1())
    expect_mm1(page, 0.5)
    page.get_by_label("Demand (1/h), row 2").fill("45")
    expect_mm1(page, 0.75)
    cells = page.locator("#summary tbody td").all_inner_texts()
    assert abs(float(cells[4]) - 4 * math.log(100)) <= 1.05 * float(cells[5][1:]) < 1e-3
    [tail] = traces(page, "#tails")
    assert tail["y"] == pytest.approx([math.exp(-t / 4) for t in tail["x"]], rel=2e-3)
    expect(page.locator("#tails .xtitle")).to_have_text("t (min)")
    records = list(csv.DictReader(io.StringIO(downloaded(page, "#results-csv"))))
    assert float(records[0]["value"]) == pytest.approx(4)
    assert records[0]["time_unit"] == "min"
    assert len(records) == 5 + len(tail["x"])
    page.reload()
    expect_mm1(page, 0.75)


def test_a_mistake_shows_at_its_cell_until_it_is_mended(page):
    paste(page, "Week 12\n\n" + mm1(demand="thirty"))
    wrong = page.locator("[aria-invalid=true]")
    expect(wrong).to_have_value("thirty")
    expect(wrong).to_have_accessible_description(re.compile("row 4, column B.*not a number"))
    wrong.fill("-3")
    expect(wrong).to_have_accessible_description(re.compile("row 4, column B.*negative"))
    expect(page.locator("#numbers")).to_have_class("stale")
    wrong.fill("30")
    expect_mm1(page, 0.5)
    expect(wrong).to_have_count(0)


def test_an_unstable_model_has_no_results_but_a_capacity(page):
    paste(page, mm1(demand=120))
    expect(page.locator("#mistake")).to_contain_text("unstable: its load is 2")
    expect(page.locator("#results-csv")).to_be_disabled()
    page.locator("#limit").fill("0.5 h")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("queue 'Press' misses it")
    found = float(page.locator("#answer strong").inner_text())
    assert found == pytest.approx((1 - math.log(20) / 30) / 2, rel=1e-4)
    page.get_by_label("Demand (1/h), row 2").fill("30")
    expect(page.locator("#answer")).to_be_empty()


def test_a_flagged_value_is_marked(page):
    def doubt(route):
        records = route.fetch().json()
        records[1] |= {"converged": False, "message": "a kink is near"}
        route.fulfill(json=records)

    page.route("**/solve", doubt)
    paste(page, mm1())
    expect(page.locator("td.flagged")).to_have_text("1.3863*")
    expect(page.locator("#flags")).to_have_text("* Press: a kink is near")
    expect(page.locator("#tails .legendtext")).to_have_text("misses its tolerance")


def test_a_workbook_and_a_model_file_can_be_opened_and_edited(page, tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.strip().split("\t"), ["Press, left", 30, 1.0, "exponential", 0]):
        book.active.append(row)
    book.save(tmp_path / "line.xlsx")
    page.locator("#file").set_input_files(tmp_path / "line.xlsx")
    expect_mm1(page, 0.5, "Press, left")
    page.get_by_label("Demand (1/h), row 2").fill("15")
    expect_mm1(page, 0.25, "Press, left")
    (tmp_path / "saved.csv").write_text(downloaded(page, "#save"))
    assert qi.load_model(tmp_path / "saved.csv").load == 0.25

    text = json.dumps(qi.PollingModel.mg1(0.5, qi.Exponential(1)).to_dict())
    (tmp_path / "model.json").write_text(text)
    page.locator("#file").set_input_files(tmp_path / "model.json")
    expect_mm1(page, 0.5, "Q1")
    page.get_by_label("The model file").fill(text.replace("0.5", "0.75"))
    expect_mm1(page, 0.75, "Q1")


def test_a_name_stays_text_in_results_and_in_a_sweep_of_the_model(page):
    name = "<b>x</b>"
    paste(page, mm1(name) + "=1+1\t6\t1\texponential\t0\n")
    expect(page.locator("#summary tbody th")).to_have_text([name, "=1+1"])
    expect(page.locator("#results-csv")).to_be_enabled()
    assert "\n'=1+1," in downloaded(page, "#results-csv")
    assert "\n'=1+1\t" in downloaded(page, "#save")
    page.get_by_text("A limit of its own").click()
    page.get_by_label(name, exact=True).fill("20")
    page.get_by_role("button", name="Find capacity").click()
    expect(page.locator("#answer")).to_contain_text(f"queue '{name}' misses it")
    page.locator("#to").fill("2")
    page.get_by_role("button", name="Run sweep").click()
    expect(page.locator("#sweep-chart .legendtext")).to_have_text([name, "=1+1", "unstable"])
    expect(page.locator("#sweep-chart .ytitle")).to_contain_text("(min)")
    expect(page.locator("b")).to_have_count(0)


def test_a_stored_sweep_opens_as_a_heat_map_or_as_lines(page, server):
    grid = {"Q1.arrival_rate": [0.2, 0.4, 0.8], "Q1.service.mean": [1, 2]}
    plan = {"name": "mine", "model": qi.PollingModel.mg1(0.5, qi.Exponential(1)), "grid": grid}
    qi.sweep(plan | {"outputs": {"measure": "sojourn_time", "stats": "mean"}}, store=server.store)
    page.get_by_label("Stored sweep").focus()
    page.get_by_label("Stored sweep").select_option("mine")
    expect(page.locator("#sweep-chart .heatmaplayer image")).to_be_visible()
    cells, unstable = traces(page, "#sweep-chart")
    exact = [
        b / (1 - r * b) if r * b < 1 else None for r, b in zip(cells["x"], cells["y"], strict=True)
    ]
    assert cells["z"] == pytest.approx(exact)
    assert (len(exact), unstable["x"], unstable["y"]) == (6, [0.8], [2])
    page.get_by_label("Scale").select_option("log")
    assert traces(page, "#sweep-chart")[0]["z"] == pytest.approx(
        [z and math.log10(z) for z in exact]
    )
    page.get_by_label("Draw").select_option(index=1)
    expect(page.locator("#sweep-chart .legendtext")).to_have_count(3)
    assert traces(page, "#sweep-chart")[0]["y"] == pytest.approx([1.25, 5 / 3, 5])
    assert len(downloaded(page, "#sweep-csv").splitlines()) == 1 + 6


def test_the_keyboard_suffices_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.get_by_role("button", name="Paste").focus()
    page.keyboard.press("Enter")
    page.keyboard.insert_text(mm1())
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect_mm1(page, 0.5)
    page.get_by_label("Title of column A").focus()
    for key in ("ArrowDown", "Tab", "Control+a", "4", "5"):
        page.keyboard.press(key)
    expect_mm1(page, 0.75)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_planners_workbook_goes_to_a_result_and_shows_how_it_was_read(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.locator("#file").set_input_files(PRESS_LINE)
    expect(page.locator("#notes")).to_contain_text("168 hours")
    expect(page.locator("#mistake")).to_be_empty()
    page.get_by_label("Hours per week").fill("80")
    page.get_by_label("Unit of results").select_option("h")
    expect(page.locator("#status")).to_have_text("Load 62.83%. Times in h.")
    expect(page.locator("#notes")).not_to_contain_text("168 hours")
    clean = qi.load_model(PRESS_LINE.with_name("press_line.csv"))
    mean = clean.mean_values().sojourn_time[0] / 3600
    expect(page.locator("#summary tbody td").first).to_have_text(f"{mean:.5g}")
    page.get_by_text("How the model was read").click()
    for text in ("310/week", "Cycle time (s/pc)", "row 20, a total", "sheet 'Changeover matrix'"):
        expect(page.locator("#listings")).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.set_viewport_size({"width": 400, "height": 720})
    page.wait_for_function("() => document.documentElement.scrollWidth === 400")


def test_a_sweep_keeps_its_range_and_goes_with_its_model(page):
    paste(page, mm1())
    expect_mm1(page, 0.5)
    page.locator("#from").fill("15")
    page.locator("#to").fill("45")
    page.locator("#swept").select_option(label="demand of Press (per h)")
    page.get_by_role("button", name="Run sweep").click()
    expect(page.locator("#sweep-chart .xtitle")).to_have_text("demand of Press (per h)")
    [line] = [each for each in traces(page, "#sweep-chart") if "0.95" in each["name"]]
    assert (line["x"][0], line["x"][-1]) == pytest.approx((15, 45))
    assert line["y"][0] == pytest.approx(math.log(20) / 0.75)
    paste(page, mm1("007", demand="many"))
    expect(page.locator("#sweep-chart")).to_be_hidden()
    expect(page.locator("#summary")).to_be_empty()
    page.get_by_label("Demand (1/h), row 2").fill("30")
    saved = downloaded(page, "#save")
    assert "\n'007\t30\t" in saved
    paste(page, saved)
    expect_mm1(page, 0.5, "007")


def test_the_token_is_asked_for(tab, tmp_path):
    with Server(tmp_path, token="sesame") as server:
        tab.goto(str(server.base_url))
        tab.get_by_label("token").fill("barley")
        tab.keyboard.press("Enter")
        expect(tab.locator("#token-mistake")).to_contain_text("did not accept")
        tab.get_by_label("token").fill("sesame")
        tab.keyboard.press("Enter")
        paste(tab, mm1())
        expect_mm1(tab, 0.5)


def test_the_routes_are_described_without_another_host(tab, server):
    tab.goto(f"{server.base_url}/docs")
    expect(tab.get_by_text("/capacity", exact=True)).to_be_visible()
