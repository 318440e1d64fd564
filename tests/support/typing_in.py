"""What the tests of the page type into it."""

from pathlib import Path

PRESS_LINE = Path(__file__).parents[1] / "reference" / "sheets" / "press_line_as_exported.xlsx"
HEADER = "Product\tDemand (1/h)\tService (min)\tService dist\tSet-up (min)\n"


def mm1(name="Press", demand=30):
    return f"{HEADER}{name}\t{demand}\t1\texponential\t0\n"


def paste(page, text):
    page.get_by_role("button", name="Paste").click()
    page.locator("#pasted").fill(text)
    page.get_by_role("button", name="Use this").click()
