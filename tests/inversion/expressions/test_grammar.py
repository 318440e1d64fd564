"""Formulas are read by a grammar, and mean the same in floats and in mpmath."""

import cmath
import re

import numpy as np
import pytest
from mpmath import mp

from qinvert.inversion.expressions.grammar import parse_expression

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
        ("s^2(s+1)", S**2 * (S + 1)),
        ("s^2/2 + e^-s/s", S**2 / 2 + cmath.exp(-S) / S),
        ("sin^2(s) + 3!", cmath.sin(S) ** 2 + 6),
        (r"\sqrt[3]{s}", S ** (1 / 3)),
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


@pytest.mark.parametrize(
    "text",
    [
        "a*exp(-2*s)/(s^2 + a)",
        "F = @(s) a.*exp(-2.*s)./(s.^2 + a);",
        "F[s_] := (a Exp[-2 s])/(s^2 + a)",
        "(a*E^(-2*s))/(a + s^2)",
        "lambda p: a*np.exp(-2*p)/(p**2 + a)",
        r"$F(s) = \frac{ae^{-2s}}{s^{2} + a}$",
        r"\dfrac{a \cdot \mathrm{e}^{-2\,s}}{\left(s^2 + a\right)}",
    ],
)
def test_spellings_of_other_tools(text):
    value = parse_expression(text, {"a": 3})(S)
    assert value == pytest.approx(3 * cmath.exp(-2 * S) / (S**2 + 3), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("e^-2s/(s+1)", "e^(-2*s)", "(e^-2)*s"),
        ("e^-2*s", "e^(-2*s)", "(e^-2)*s"),
        ("e^-a s", "e^(-a*s)", "(e^-a)*s"),
        ("e^-s/2", "e^(-s/2)", "(e^-s)/2"),
        ("e^-1/s", "e^(-1/s)", "(e^-1)/s"),
        ("e^a(z-1)", "e^(a*(z-1))", "(e^a)*(z-1)"),
        ("e^-a sqrt(s)", "e^(-a*sqrt(s))", "(e^-a)*sqrt(s)"),
        ("2^-3s", "2^(-3*s)", "(2^-3)*s"),
        ("z^2a", "z^(2*a)", "(z^2)*a"),
        ("s^1/2", "s^(1/2)", "(s^1)/2"),
        ("1/(s+1)^3/2", "(s+1)^(3/2)", "((s+1)^3)/2"),
        ("s^2^3", "s^(2^3)", "(s^2)^3"),
        ("1/2s", "…/(2*s)", "…/2*s"),
        ("1/s(s+1)", "…/(s*(s+1))", "…/s*(s+1)"),
        ("3e-2s", "3e-2*s", "3*e^(-2*s)"),
        ("e-2s", "e^(-…)", "e - 2s"),
        ("tan^-1(1/s)", "1/tan(…)", "the inverse function"),
    ],
)
def test_where_habit_and_precedence_differ_both_readings_are_shown(text, first, second):
    with pytest.raises(ValueError, match=re.escape(f"write {first} or {second}")):
        parse_expression(text, {"a": 3})


def test_a_name_may_stand_for_a_formula_and_may_hide_a_variable():
    let = {"λ": -2, "q": "sqrt(s/mu_1)", r"\mu_{1}": "1/4"}
    assert parse_expression(r"\lambda^2 q", let)(S) == pytest.approx(8 * cmath.sqrt(S), rel=1e-14)
    geometric = parse_expression("p/(1 - (1 - p)z)", {"p": 0.25})
    assert (geometric.variable, geometric(0.5)) == ("z", 0.4)


@pytest.mark.parametrize(
    ("text", "let", "cause"),
    [
        ("a/s", {}, "--let a=2"),
        ("ab/s", {"a": 1, "b": 2}, "write a*b for a product"),
        ("a/s", {"a": "b", "b": "a"}, "defined by itself"),
        ("a/s", {"a": "1+"}, "cannot read the value of a"),
        ("q(s)", {"q": "sqrt(s)"}, "write q*(…) for a product"),
        ("gamma(s)", {"gamma": 2}, "write gamma*(…) for a product"),
        ("1/s", {"2a": 1}, "cannot give a value to '2a'"),
        ("1/s", {"s": 1}, "no variable"),
        ("a/s", {"a": "1+" * 1000 + "1"}, "the limit is 2000"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_fault_in_the_names_is_named(text, let, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        parse_expression(text, let)


def test_decimals_are_exact_in_mpmath():
    with mp.workdps(50):
        assert abs(parse_expression("0.1 s")(mp.mpc(10)) - 1) < 1e-49


@pytest.mark.parametrize(
    ("text", "variable"), [("1/s", "s"), ("1/p", "s"), ("z^2", "z"), ("0", "s")]
)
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
        ("[s)", "expected ']'"),
        ("besselk(s)", "takes 2 arguments, not 1"),
        ("gammainc(2, s)", "tools differ"),
        ("hyper((1, 2, 3), (4,), s)", "hyp3f1 is not among"),
        ("PolyGamma[1, s]", "order 0 only"),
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
