"""`qinvert invert`, against closed forms."""

import json
import math
from decimal import Decimal, localcontext

import pytest
from cli import run


def invert(formula, options):
    return run("invert", formula, *options.split(), "--format", "json")


@pytest.mark.parametrize(
    ("formula", "options", "expected"),
    [
        ("1/(s+1)", "--at 0,1 --at 2", [1, math.exp(-1), math.exp(-2)]),
        ("1/(s+1)^2", "--at 1 --method Talbot", [math.exp(-1)]),
        ("1/(s-1)", "--at 20 --abscissa 1 --method euler", [math.exp(20)]),
        ("1/(s+1)", "--at 50 --abscissa -1 --atol 0", [math.exp(-50)]),
        ("a/(s+b)", "--at 1 --let a=2,b=power(a,2)", [2 * math.exp(-4)]),
        ("-log(s)/s", "--at 1", [0.5772156649015329]),
        ("exp(2*(z-1))", "--at 0..2", [math.exp(-2), 2 * math.exp(-2), 2 * math.exp(-2)]),
        ("1/(2-z)", "--at 99 --radius 2 --atol 0", [2**-100]),
    ],
)
def test_values(formula, options, expected):
    records = invert(formula, options).json()
    assert all(record["converged"] and record["measure"] == formula for record in records)
    assert [record["value"] for record in records] == pytest.approx(expected, rel=1e-8, abs=0)


def test_many_digits_reach_the_output_and_are_those_of_the_time_as_typed():
    [record] = json.loads(invert("1/(s+1)", "--at 0.1 --digits 40").out, parse_float=Decimal)
    with localcontext(prec=60):
        assert abs(record["value"] - Decimal("-0.1").exp()) <= record["error"] < Decimal("1e-40")
    table = run("invert", "1/(s+1)", "--at", "0.1", "--digits", 40).out
    assert "0.90483741803595957316424905944643662119" in table


def test_a_time_that_had_to_be_rounded_is_reported_with_many_digits():
    assert "exactly 0.3333333333333333\n" in invert("1/s", "--at 1/3 --digits 20").err
    assert not invert("1/s", "--at 1/5 --digits 20").err


def test_a_method_that_does_not_suit_is_flagged():
    result = run("invert", "exp(-s)/s", "--at", 0.5, "--method", "talbot")
    _, value, _, converged = result.out.splitlines()[-1].split()
    assert (result.status, value, converged) == (0, "?", "NO")
    assert "talbot" in result.err


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("open('a')", "--at 1", "unknown name 'open'"),
        ("e^-2s/(s+1)", "--at 3", "write e^(-2*s) or (e^-2)*s"),
        ("a/s", "--at 1 --let a", "NAME=VALUE"),
        ("a/s", "--at 1 --let a=1 --let a=2", "two values"),
        ("1/(s+1", "--at 1", "formula"),
        ("1/s", "--at 1 --method talbt", "did you mean 'talbot'"),
        ("1/s", "--at inf", "finite"),
        ("1/s", "--at 1 --digits 0", "digits"),
        ("1/s", "--at 1 --radius 2", "radius goes with a formula in z"),
        ("z", "--at 1 --abscissa 2", "go with a formula in s"),
        ("z", "--at 1.5", "whole"),
    ],
)
def test_a_mistake_is_named(formula, options, message):
    result = invert(formula, options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
