"""Each function means what its name says, also where its value leaves the range of floats."""

import math

import numpy as np
import pytest
from mpmath import mp

import qinvert as qi
from qinvert.inversion.expressions.functions import SIGNATURES
from qinvert.inversion.expressions.grammar import parse_expression

PARAMETERS = (1.3, 2.6, 4.1)
BESSEL = {"i": mp.besseli, "j": mp.besselj, "k": mp.besselk, "y": mp.bessely}
NOT_IN_MPMATH = {
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "log2": lambda x: mp.log(x, 2),
    "rational": lambda a, x: a / x,
    "expint": lambda *given: mp.expint(*(1, *given)[-2:]),
    "lowergamma": lambda a, x: mp.gamma(a) - mp.gammainc(a, x),
    "uppergamma": mp.gammainc,
    "gammap": lambda a, x: 1 - mp.gammainc(a, x) / mp.gamma(a),
    "gammaq": lambda a, x: mp.gammainc(a, x) / mp.gamma(a),
    "ive": lambda a, x: mp.besseli(a, x) * mp.exp(-x * mp.sign(x.real)),
    "kve": lambda a, x: mp.besselk(a, x) * mp.exp(x),
    "jve": lambda a, x: mp.besselj(a, x) * mp.exp(-abs(x.imag)),
    "yve": lambda a, x: mp.bessely(a, x) * mp.exp(-abs(x.imag)),
}


def reference(name, *arguments):
    if name[0] in BESSEL and name[1] in "01":
        whole = NOT_IN_MPMATH[f"{name[0]}ve"] if name.endswith("e") else BESSEL[name[0]]
        return whole(int(name[1]), *arguments)
    return (NOT_IN_MPMATH.get(name) or getattr(mp, name))(*arguments)


@pytest.mark.parametrize(("name", "count"), SIGNATURES)
def test_a_function_in_floats_in_mpmath_and_beyond_the_floats(name, count):
    first = PARAMETERS[: count - 1]
    call = f"{name}({''.join(f'{each}, ' for each in first)}s)"
    for s in (0.7 + 0.4j, 3 - 5j, -2 + 1j, 45 + 80j, -90 + 9j, 900 + 40j, 5 - 900j, -800 + 300j):
        with mp.workdps(25):
            exact = reference(name, *(mp.mpf(str(each)) for each in first), mp.mpc(s))
            size = int(mp.log(abs(exact)))
            scaled, expected = parse_expression(f"{call}/exp({size})"), exact / mp.exp(size)
            assert abs(scaled(mp.mpc(s)) / expected - 1) < 1e-19
        assert scaled(s) == pytest.approx(complex(expected), rel=1e-12 + 1e-15 * abs(size))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("besselk", ("s", 2)), ("besseli", ("s", 2)), ("expint", ("s", 3)), ("hyp1f1", ("s", 2, 1))],
)
def test_the_variable_may_be_a_parameter(name, arguments):
    formula = parse_expression(f"{name}({', '.join(map(str, arguments))})")
    for s in (4, 0.7 + 0.4j, 3 + 60j):
        expected = getattr(mp, name)(s, *arguments[1:])
        assert formula(s) == pytest.approx(complex(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("besselk(0.5, s, 1)", "sqrt(pi/(2s))"),
        (r"K_{1/2}(s)", "sqrt(pi/(2s)) exp(-s)"),
        (r"K_{\frac{1}{1 + 1}}\left(s\right)", "sqrt(pi/(2s)) exp(-s)"),
        (r"\gamma(1, s) - \Gamma(1, s)", "1 - 2 exp(-s)"),
        (r"{}_1F_1(1; 2; s)", "expm1(s)/s"),
        ("2**s*3", "3 exp(s log(2))"),
        ("Gamma[1, s] + igamma(1, s)", "2 exp(-s)"),
        ("hyper((1,), (2,), s)", "expm1(s)/s"),
        ("hypergeom([1, 1], 2, -s)", "log(1 + s)/s"),
        ("ProductLog[s Exp[s]]", "s"),
        ("ExpIntegralE[0, s]", "exp(-s)/s"),
        ("polygamma(0, s + 1) - psi(s)", "1/s"),
    ],
)
def test_names_in_other_tools(text, same):
    s = 0.7 + 0.4j
    assert parse_expression(text)(s) == pytest.approx(parse_expression(same)(s), rel=1e-13)


WELL = "(i1(50q) k1(q) - k1(50q) i1(q)) / (s q (k1(50q) i0(q) + i1(50q) k0(q)))"


@pytest.mark.parametrize(
    ("text", "at", "expected"),
    [
        ("sqrt(a*s).*besselk(1,2*sqrt(a*s))./s", 2, math.exp(-0.25) / 2),
        ("-lambertw(-0.8*exp(-0.8)*z)/0.8", 10, math.exp(-8) * 8**9 / math.factorial(10)),
        (WELL, 0.1, 0.404338585),
        ("exp(s)*expint(s)", [0, 9], [1, 0.1]),
        ("exp(s^2/4)*erfc(s/2)*sqrt(pi)/2", [0, 2], [1, math.exp(-4)]),
        ("gamma(s+1)/gamma(s+3)", 1, math.exp(-1) - math.exp(-2)),
        ("exp(-s)*besseli(0,s)", 0.3, 1 / (math.pi * math.sqrt(0.3 * 1.7))),
        ("hyperu(2, 0.5, s)", 1, 2**-2.5),
    ],
)
def test_transforms_as_people_write_them(text, at, expected):
    formula = parse_expression(text, {"a": 0.5, "q": "sqrt(s)"})
    result = (qi.invert_pgf if formula.variable == "z" else qi.invert_laplace)(formula, at)
    assert np.all(result.converged)
    assert result.value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("text", ["erf(s)", "erfi(sqrt(-s^2))", "besselj(0, s)", "cos(s)"])
def test_an_overflow_of_any_size_is_not_taken_for_a_number(text):
    assert not np.isfinite(parse_expression(text)(1j * 10.0 ** np.arange(3, 100, 7))).any()
