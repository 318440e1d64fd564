"""`qinvert invert` on formulas that follow another convention than the default."""

import math
import re

import numpy as np
import pytest
from cli import run

TWO_SIDED = "(1-1/((1+2*s)*(1-s)))/s"


def invert(formula, options):
    return run("invert", formula, *options.split(), "--format", "json")


@pytest.mark.parametrize(
    ("formula", "options", "expected", "reading"),
    [
        ("z/(z-0.5)", "--kind z --at 0..3", [1, 0.5, 0.25, 0.125], "powers of 1/z"),
        ("z/(z-0.5)", "--kind z --at 3 --digits 20", [0.125], "z-transform"),
        ("z/(z-0.5)", "--kind z --at 99 --radius 0.5 --atol 0", [2**-99], "z-transform"),
        ("q/(q-1)^2", "--kind Z --at 1,200", [1, 200], "powers of 1/q"),
        ("1 + 2 z^-1", "--kind z --at 0,1 --radius 0", [1, 2], "z-transform"),
        ("G(s) = (s+3)/(2(3-s))", "--kind pgf --at 1..3", [1 / 3, 1 / 9, 1 / 27], "powers of s"),
        ("p/(1-(1-p)x)", "--kind pgf --at 2 --let p=0.3", [0.3 * 0.49], "powers of x"),
        (r"\frac{1}{1-ax}", "--kind pgf --at 2 --let a=0.5", [0.25], "powers of x"),
        ("exp(-q)", "--kind pgf --at 0 --let q=2(1-u)", [math.exp(-2)], "powers of u"),
        ("1/(1+theta)", "--kind laplace --at 1", [1 / math.e], "Laplace transform in theta"),
        ("1/(1+z)", "--kind laplace --at 1", [1 / math.e], "Laplace transform in z"),
        ("1/(1+p)", "--at 1", [1 / math.e], "Laplace transform in p"),
        ("1/(2-z)", "--at 1", [0.25], "a series in powers of z"),
    ],
)
def test_a_formula_is_read_as_its_kind_says(formula, options, expected, reading):
    records = invert(formula, options).json()
    assert [record["value"] for record in records] == pytest.approx(expected, rel=1e-8, abs=0)
    for record in records:
        assert record["converged"]
        assert reading in record["read_as"]
        assert "message" not in record


@pytest.mark.parametrize("format", ["table", "csv"])
def test_the_reading_goes_to_standard_error(format):
    result = run("invert", "1/(s+1)", "--at", 1, "--format", format)
    assert result.err == "read as a one-sided Laplace transform in s\n"
    assert "read" not in result.out


def test_a_z_transform_that_is_read_as_a_power_series_is_flagged():
    result = invert("z/(z-0.5)", "--at 0..3")
    assert not any(record["converged"] for record in result.json())
    assert "near |z| = 0.5" in result.err
    assert "--kind z" in result.err


def test_a_z_transform_may_grow():
    result = invert("z/(z-2)", "--kind z --at 0,3,200")
    assert [record["value"] for record in result.json()] == pytest.approx([1, 8, 2**200], rel=1e-8)
    assert "near |z| = 2 was passed" in result.err


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [("z/(z-2)", "--radius 1.5", "outside |z| = 1.5"), ("z^2/(z-0.5)", "", "two-sided")],
)
def test_a_z_transform_with_a_singularity_outside_is_flagged(formula, options, cause):
    [record] = invert(formula, f"--kind z --at 2 {options}").json()
    assert not record["converged"]
    assert cause in record["message"]


@pytest.mark.parametrize(
    ("formula", "at", "pole"),
    [
        ("G(s) = (s+3)/(2(3-s))", "0..3", 3),
        (TWO_SIDED, "1", 1),
        (TWO_SIDED, "0.01", 1),
    ],
)
def test_a_pole_that_was_passed_is_named_with_other_meanings(formula, at, pole):
    result = invert(formula, f"--at {at}")
    for text in (result.err, *(record["message"] for record in result.json())):
        assert f"near Re s = {pole} was passed" in text
        assert "--kind pgf" in text
        assert "Two-sided transforms are not supported" in text


def test_a_pole_that_rings_is_placed_roughly():
    place = invert("1/((s-0.1)^2 + 100)", "--at 1").err.partition("was passed")[0]
    assert np.mean([*map(float, re.findall(r"0\.\d+", place))]) == pytest.approx(0.1, rel=0.15)


def test_a_pole_within_the_abscissa_is_not_mentioned():
    assert not invert("1/(s-1)", "--at 2 --abscissa 1").err


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("exp(2(x-1))", "", "--kind laplace, pgf or z"),
        ("exp(a(x-1))", "--kind pgf", "of a, x, give all but the variable a value"),
        ("1/(1-ax)", "--kind pgf --let a=0.5", "write a*x"),
        ("1/(1-i*t)", "", "characteristic functions are not supported"),
        ("mu/(mu-1j*w)", "--kind laplace", "characteristic functions are not supported"),
        ("1/(1-it)", "--kind laplace", "characteristic functions are not supported"),
        ("1/s", "--kind two-sided", "two-sided transforms and characteristic functions are not"),
        ("1/s", "--kind series", "choose from laplace, pgf, z"),
        ("1/z", "--kind z --radius -1", "radius must lie"),
    ],
)
def test_what_cannot_be_read_is_told_what_can(formula, options, message):
    result = invert(formula, f"--at 1 {options}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert "=2" not in result.err
