"""Skipping, late orders, the order of the rows and stock, as the page's users meet them."""

import math
import re

from playwright.sync_api import expect
from typing_in import PRESS_LINE, mm1, paste

LINE = "Product,Demand (1/h),Service (min),Set-up time (min)\nA,1,2,10\nB,2,3,20\nC,3,1,30\n"
MATRIX = "From \\ To (min),A,B,C\nA,,9,1\nB,2,,9\nC,9,3,\n"


def names(page):
    return page.locator("#summary tbody th")


def test_skipping_asks_when_a_setup_comes_and_says_that_it_simulates(page):
    paste(page, LINE)
    expect(page.locator("#remark")).to_contain_text("of the set-up time leads to empty queues")
    page.get_by_label("Skip empty queues").check()
    page.get_by_role("button", name="It comes before its row").click()
    expect(page.locator("#cell-0-3")).to_have_value("Set-up before (min)")
    expect(page.locator("#results-csv")).to_be_enabled()
    expect(page.locator("#status")).to_contain_text("Simulated")
    expect(page.locator("#flags li, #remark:visible")).to_have_count(0)


def test_the_share_that_is_late_and_the_stock_of_mm1(page):
    paste(page, mm1(demand=48))
    page.get_by_label("Late after").fill("0.25 h")
    page.get_by_label("Late after").press("Enter")
    expect(page.locator("#summary tbody td").last).to_have_text(f"{100 * math.exp(-3):.3g}%")
    page.get_by_role("button", name="Find stock levels").click()
    expect(page.locator("#stock tbody td")).to_have_text(["18", "98.2%", "14.07", "0.07206"])


def test_rows_move_by_hand_and_into_the_best_order(page):
    paste(page, LINE)
    page.get_by_role("button", name="Move row 2 down").click()
    expect(names(page)).to_have_text(["B", "A", "C"])
    page.get_by_role("button", name="Move row 3 up").click()
    file = {"name": "m.csv", "mimeType": "text/csv", "buffer": MATRIX.encode()}
    page.locator("#matrix-file").set_input_files(file)
    expect(page.locator("#cell-0-4")).to_have_value("switchover_to.A (min)")
    page.get_by_role("button", name="Find the best order").click()
    expect(page.locator("#order")).to_contain_text("6 min of switch-over time, instead of 27 min")
    page.get_by_role("button", name="Use this order").click()
    expect(names(page)).to_have_text(["A", "C", "B"])


def test_the_press_line_offers_its_sheet_of_changeovers(page):
    page.locator("#unit").select_option("min")
    page.locator("#hours-week").fill("80")
    page.locator("#file").set_input_files(PRESS_LINE)
    page.get_by_role("button", name=re.compile("Use the changeovers of sheet")).click()
    expect(page.locator("#order")).to_contain_text("now stand in the model")
    page.get_by_role("button", name="Find the best order").click()
    expect(page.locator("#order")).to_contain_text("411 min of switch-over time, instead of 444")


def test_a_matrix_and_an_order_do_not_absorb_the_choices_beside_the_model(page):
    file = {"name": "m.csv", "mimeType": "text/csv", "buffer": MATRIX.encode()}
    page.locator("#unit").select_option("d")
    page.locator("#hours-day").fill("16")
    paste(page, LINE)
    page.locator("#matrix-file").set_input_files(file)
    expect(page.locator("#cell-0-5")).to_have_value("switchover_to.B (min)")
    expect(page.locator("#cell-1-5")).to_have_value("9")
    queue = '[[queues]]\nname = "{}"\narrival_rate = "1/h"\nservice = "2 min"\nsetup = "5 min"\n'
    paste(page, "".join(map(queue.format, "ABC")))
    page.get_by_label("Skip empty queues").check()
    expect(page.locator("#status")).to_contain_text("Simulated")
    page.locator("#matrix-file").set_input_files(file)
    expect(page.locator("#text")).to_have_value(re.compile("switchover_to"))
    page.get_by_label("Skip empty queues").uncheck()
    expect(page.locator("#status")).to_have_text("Load 10%. Times in d.")
