"""Random expression trees, their values in mpmath, and their text as each tool prints it."""

from typing import NamedTuple

from hypothesis import strategies as st
from mpmath import mp

LET = {"a": "1.7", "mu": "-0.6"}
SUM, PRODUCT, POWER, ATOM = range(4)


class Spelling(NamedTuple):
    """Patterns for str.format."""

    times: str
    over: str
    power: str
    call: str
    brackets: str
    names: dict


MATHEMATICA = {"pi": "Pi", "e": "E", "mu": r"\[Mu]", "atan": "ArcTan", "besselk": "BesselK"}
MATHEMATICA |= {name: name.title() for name in ("exp", "log", "sqrt", "sin", "coth", "erfc")}
MATHEMATICA |= {"lambertw": "ProductLog", "expint": "ExpIntegralE"}
LATEX = {name: f"\\{name} " for name in ("pi", "mu", "exp", "sin", "coth")}
LATEX |= {"log": r"\ln", "atan": r"\arctan", "erfc": r"\operatorname{erfc}"}
SPELLINGS = {
    "plain": Spelling("{}*{}", "{}/{}", "{}^{}", "{}({})", "({})", {}),
    "by hand": Spelling("{} {}", "{}/{}", "{}^{}", "{}({})", "({})", {"mu": "μ", "log": "ln"}),
    "matlab": Spelling("{}.*{}", "{}./{}", "{}.^{}", "{}({})", "({})", {"e": "exp(1)", "s": "p"}),
    "sympy": Spelling("{}*{}", "{}/{}", "{}**{}", "{}({})", "({})", {"e": "E"}),
    "mathematica": Spelling("{} {}", "{}/{}", "{}^{}", "{}[{}]", "({})", MATHEMATICA),
    "latex": Spelling(
        "{} {}", r"\frac{{{}}}{{{}}}", "{}^{{{}}}", r"{}\left({}\right)", r"\left({}\right)", LATEX
    ),
}

trees = st.recursive(
    st.sampled_from(["s", "s", "s", "1", "2", "3", "0.5", "12", "pi", "e", "a", "mu"]),
    lambda inner: st.one_of(
        st.tuples(st.sampled_from("+-*/^*/"), inner, inner),
        st.tuples(st.just("neg"), inner),
        st.tuples(st.sampled_from(["exp", "log", "sqrt", "sin", "coth", "atan", "erfc"]), inner),
        st.tuples(st.just("lambertw"), inner),
        st.tuples(st.sampled_from(["besselk", "expint"]), st.sampled_from(["0.5", "a"]), inner),
    ),
    max_leaves=9,
)


class UnfitError(Exception):
    """The value is so sensitive that floats cannot be held to it."""


def value(tree, s):
    if isinstance(tree, str):
        return {"s": mp.mpc(s), "pi": +mp.pi, "e": +mp.e}.get(tree) or mp.mpf(LET.get(tree, tree))
    name, operands = tree[0], [value(each, s) for each in tree[1:]]
    x = operands[0 if name == "^" else -1]
    on_a_cut = min(abs(x.imag) + max(x.real, 0), abs(x.real) if name == "atan" else 1) < 1e-6
    if on_a_cut and name not in ("+", "-", "*", "/", "neg", "exp", "sin", "erfc"):
        raise UnfitError
    function = {"+": mp.fadd, "-": mp.fsub, "*": mp.fmul, "/": mp.fdiv, "^": mp.power}.get(name)
    result = (function or getattr(mp, name.replace("neg", "fneg")))(*operands)
    if not 1e-3 < abs(result) < 1e3:
        raise UnfitError
    return result


def printed(tree, spelling, bare=False):
    """With `bare`, only the brackets that precedence needs; else also those that habit does."""
    return _Printer(SPELLINGS[spelling], bare).text(tree)


class _Printer(NamedTuple):
    spelling: Spelling
    bare: bool

    def text(self, tree, least=SUM):
        text, level = self._leveled(tree)
        return text if level >= least else self.spelling.brackets.format(text)

    def _leveled(self, tree):
        names = self.spelling.names
        if isinstance(tree, str):
            return names.get(tree, tree), ATOM
        name, first, last = tree[0], tree[1], tree[-1]
        if name in "+-":
            return f"{self.text(first)} {name} {self.text(last, PRODUCT)}", SUM
        if name == "neg":
            return f"-{self.text(first, PRODUCT)}", SUM
        if name in "*/^":
            return self._operation(name, first, last)
        if name == "sqrt" and names is LATEX:
            return rf"\sqrt{{{self.text(first)}}}", ATOM
        arguments = ", ".join(map(self.text, tree[1:]))
        return self.spelling.call.format(names.get(name, name), arguments), ATOM

    def _operation(self, name, first, last):
        spelling, latex = self.spelling, self.spelling.names is LATEX
        if name == "^":
            text = spelling.power.format(
                self.text(first, ATOM), self.text(last, ATOM * (not latex))
            )
            return text, POWER if self.bare or latex else SUM
        if name == "/" and latex:
            return spelling.over.format(self.text(first), self.text(last)), POWER
        left, right = self.text(first, PRODUCT), self.text(last, POWER)
        if name == "/":
            return spelling.over.format(left, right), PRODUCT if self.bare else SUM
        return ("{}*{}" if right[0].isdigit() else spelling.times).format(left, right), PRODUCT
