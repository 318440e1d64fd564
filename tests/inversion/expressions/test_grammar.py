"""Formulas are read by a grammar, and mean the same in floats and in mpmath."""

import cmath
import re

import numpy as np
import pytest
from mpmath import mp

from qinvert.inversion.expressions.grammar import FUNCTIONS, parse_expression

S = 0.7 + 0.4j


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/(s+1)", 1 / (S + 1)),
        ("1 - s - 2", -1 - S),
        ("8/s/2", 4 / S),
        ("-s^2", -(S**2)),
        ("2^3^2", 512),
        ("s**-2 + 1", S**-2 + 1),
        ("2s^2", 2 * S**2),
        ("1/(s(s+1)(s+2))", 1 / (S * (S + 1) * (S + 2))),
        ("e^(-s) pi", cmath.exp(-S) * cmath.pi),
        ("1.5e-1 + .5 + 2.", 2.65),
        ("EXP(-S)", cmath.exp(-S)),
        ("3·s² − s⁻¹", 3 * S**2 - 1 / S),
        ("sqrt(-4)", 2j),
    ],
)
def test_meaning(text, value):
    formula = parse_expression(text)
    assert formula(np.full(2, S)) == pytest.approx([value, value], rel=1e-14)
    assert complex(formula(mp.mpc(S))) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_agrees_in_floats_and_in_mpmath(name):
    formula = parse_expression(f"{name}(s)")
    for s in (S, 3 - 5j):
        assert formula(s) == pytest.approx(complex(formula(mp.mpc(s))), rel=1e-12)


def test_decimals_are_exact_in_mpmath():
    with mp.workdps(50):
        assert abs(parse_expression("0.1 s")(mp.mpc(10)) - 1) < 1e-49


@pytest.mark.parametrize(("text", "variable"), [("1/s", "s"), ("z^2", "z"), ("0", "s")])
def test_the_variable_tells_the_kind_of_transform(text, variable):
    assert parse_expression(text).variable == variable


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "not empty"),
        ("s + z", "both s and z"),
        ("1/(s+1", "at its end: a ')' is missing"),
        ("s)", "at character 2: unexpected ')'"),
        ("s +", "a number or name is missing"),
        ("1/2s", "ambiguous"),
        ("1 2", "unexpected '2'"),
        ("0,5", "unexpected ','"),
        ("sqr(s)", "did you mean sqrt?"),
        ("exp s", "exp needs brackets"),
        ("open(s)", "unknown name 'open'"),
        ("s.real", "unexpected '.'"),
        ("[s]", "unexpected '['"),
        ("1e999", "beyond the range of floats"),
        ("9^9^9", "beyond the limit"),
        ("s^(1/0)", "beyond the limit"),
        ("(" * 50 + "s" + ")" * 50, "nested deeper"),
        ("-" * 50 + "s", "nested deeper"),
        ("s+" * 1000 + "s", "the limit is 2000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        parse_expression(text)


def test_the_longest_formula_needs_no_deep_recursion():
    assert parse_expression("s+" * 999 + "s")(1) == 1000


def test_a_tower_of_exponentials_overflows_at_once():
    formula = parse_expression("exp(exp(exp(exp(s))))")
    assert not np.isfinite(formula(50))
    with pytest.raises(OverflowError):
        formula(mp.mpc(50))
