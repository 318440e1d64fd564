"""The functions that a formula may use, and their names in other tools.

To add one, give it a row in `PRIMITIVES`, or write it by the others in `COMPOSED`.
"""

from typing import NamedTuple

from ..hints import likely_spelling


class Primitive(NamedTuple):
    """A function by its name in mpmath. `floats` is one that takes complex arrays well."""

    floats: str | None = None
    arguments: int = 1


_ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_SPECIAL = ("expm1", "log1p", "erf", "erfc", "erfcx", "erfi", "gamma", "loggamma", "digamma")

PRIMITIVES = {
    **{name: Primitive(f"numpy.{name}") for name in _ELEMENTARY + _INVERSE},
    **{name: Primitive(f"scipy.special.{name}") for name in (*_SPECIAL, "lambertw")},
    **{f"bessel{k}": Primitive(f"scipy.special.{k}v", 2) for k in "ijky"},
    "e1": Primitive("scipy.special.exp1"),
    "ei": Primitive(),
    "expint": Primitive(arguments=2),
    "lowergamma": Primitive(arguments=2),
    "hyp1f1": Primitive(arguments=3),
    "hyperu": Primitive(arguments=3),
    "hyp2f1": Primitive(arguments=4),
}

# Formulas in the argument x, and the parameter a that comes before it. In them, `mirrored` is ±x
# with a positive real part, and `height` is |Im x|.
COMPOSED = {
    "cot(x)": "1/tan(x)",
    "sec(x)": "1/cos(x)",
    "csc(x)": "1/sin(x)",
    "coth(x)": "1/tanh(x)",
    "sech(x)": "1/cosh(x)",
    "csch(x)": "1/sinh(x)",
    "acot(x)": "atan(1/x)",
    "acoth(x)": "atanh(1/x)",
    "log2(x)": "log(x)/log(2)",
    "log10(x)": "log(x)/log(10)",
    "power(a,x)": "a^x",
    "rational(a,x)": "a/x",
    "factorial(x)": "gamma(x + 1)",
    "beta(a,x)": "gamma(a)*gamma(x)/gamma(a + x)",
    "expint(x)": "e1(x)",
    "uppergamma(a,x)": "x^a*expint(1 - a, x)",
    "gammap(a,x)": "lowergamma(a, x)/gamma(a)",
    "gammaq(a,x)": "uppergamma(a, x)/gamma(a)",
    # Other tools scale I by exp(-|Re x|), which is not analytic. On the real axis this is the same.
    "ive(a,x)": "besseli(a, x)*exp(-mirrored)",
    "kve(a,x)": "besselk(a, x)*exp(x)",
    "jve(a,x)": "besselj(a, x)*exp(-height)",
    "yve(a,x)": "bessely(a, x)*exp(-height)",
    **{f"{k}{order}(x)": f"bessel{k}({order}, x)" for k in "ijky" for order in "01"},
    **{f"{k}{order}e(x)": f"{k}ve({order}, x)" for k in "ik" for order in "01"},
}

# From MATLAB, Mathematica, SymPy, SciPy and LaTeX, in lower case.
SYNONYMS = {
    "ln": "log",
    "pow": "power",
    **{f"arc{name[1:]}": name for name in (*_INVERSE, "acot", "acoth")},
    **{f"{k}v": f"bessel{k}" for k in "ijky"},
    "exp1": "e1",
    "expi": "ei",
    "expintegralei": "ei",
    "expn": "expint",
    "expintegrale": "expint",
    "lgamma": "loggamma",
    "gammaln": "loggamma",
    "psi": "digamma",
    "polygamma": "digamma",
    "igamma": "uppergamma",
    "gammaincc": "gammaq",
    "gammaregularized": "gammaq",
    "productlog": "lambertw",
    "hypergeometric1f1": "hyp1f1",
    "hypergeometric2f1": "hyp2f1",
    "hypergeometricu": "hyperu",
    "kummeru": "hyperu",
    "hypergeom": "hyper",
    "hypergeometricpfq": "hyper",
}

# Capitals that take their order as a subscript, as in K_{1/2}(s).
SUBSCRIPTED = {"E": "expint", **{k.upper(): f"bessel{k}" for k in "ijky"}}

# Spellings of gamma that, with two arguments, say which incomplete one is meant.
INCOMPLETE = dict.fromkeys(("Gamma", "\\Gamma", "Γ"), "uppergamma")
INCOMPLETE |= dict.fromkeys(("\\gamma", "γ"), "lowergamma")

# Calls on which the tools disagree, by name and number of arguments.
DISPUTED = {
    ("gammainc", 2): "write gammap(a, x) for SciPy's gammainc(a, x) and MATLAB's gammainc(x, a), "
    "or uppergamma(a, x) for mpmath's",
    ("gamma", 2): "write lowergamma(a, x) or uppergamma(a, x)",
    ("log", 2): "write log(x)/log(base)",
}


def _signature(head: str) -> tuple[str, int]:
    return head.partition("(")[0], head.count(",") + 1


BODIES = {_signature(head): body for head, body in COMPOSED.items()}
SIGNATURES = [*((name, each.arguments) for name, each in PRIMITIVES.items()), *BODIES]
FUNCTIONS = tuple(dict.fromkeys(name for name, _ in SIGNATURES))
_SPELLINGS = {name: name for name in (*FUNCTIONS, "gammainc", "hyper")} | SYNONYMS


def function_named(word: str) -> str | None:
    return _SPELLINGS.get(word.lower())


def respelled(word: str) -> str | None:
    return likely_spelling(word, _SPELLINGS)
