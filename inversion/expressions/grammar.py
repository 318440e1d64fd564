"""Formulas in s or z, read by a small grammar and never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}      a power alone is an implied product: 2s
signed  = ("+" | "-") signed | power
power   = atom [("^" | "**") signed]
atom    = number | "s" | "z" | "pi" | "e" | function "(" sum ")" | "(" sum ")"
"""

import math
import operator
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .functions import FUNCTIONS, Floats, ManyDigits

__all__ = ["FUNCTIONS", "Expression", "parse_expression"]

MAX_LENGTH, MAX_DEPTH, MAX_EXPONENT = 2000, 40, 1e6

_VARIABLES, _CONSTANTS = ("s", "z"), ("pi", "e")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[a-z_][a-z0-9_]*|\*\*|[⁺⁻]?[⁰¹²³⁴-⁹]+|\S")
_TYPOGRAPHY = str.maketrans("−–×·⋅÷", "--***/")
_SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")


class _Step(NamedTuple):
    """One step of a stack machine: push a "number" or the "variable", "call", or "operate"."""

    kind: str
    text: str


@dataclass(frozen=True)
class Expression:
    """A callable for complex numbers, NumPy arrays and mpmath numbers.

    Attributes:
        variable: "z" for a generating function; "s" for a Laplace transform, or a constant.
    """

    text: str
    variable: str
    _steps: tuple[_Step, ...] = field(repr=False)

    def __call__(self, point: Any) -> Any:
        if hasattr(point, "context"):
            return _run(self._steps, point, ManyDigits(point.context))
        point = np.asarray(point, complex)
        with np.errstate(all="ignore"):
            return _run(self._steps, point, Floats()) + np.zeros(point.shape)


def parse_expression(text: str) -> Expression:
    """Read a formula such as "exp(-s)/(s^2 + 1)". Raises ValueError with the place of a fault."""
    if not isinstance(text, str) or not text.strip():
        raise ValueError('the formula must be text that is not empty, such as "1/(s+1)"')
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    steps = _Parser(text).steps()
    variables = {step.text for step in steps if step.kind == "variable"}
    if len(variables) > 1:
        raise ValueError("the formula has both s and z: use s for a Laplace transform, z for a PGF")
    return Expression(text, variables.pop() if variables else "s", steps)


def _run(steps: tuple[_Step, ...], point: Any, numbers: Floats | ManyDigits) -> Any:
    stack = []
    for kind, text in steps:
        if kind == "number":
            stack.append(numbers.number(text))
        elif kind == "variable":
            stack.append(point)
        elif kind == "call":
            stack.append(numbers.call(text, stack.pop()))
        else:
            right, left = stack.pop(), stack.pop()
            stack.append(_OPERATORS.get(text, numbers.power)(left, right))
    return stack.pop()


class _Parser:
    """Recursive descent, which writes the steps in the order of their evaluation."""

    def __init__(self, text: str) -> None:
        found = _TOKEN.finditer(text.translate(_TYPOGRAPHY).lower())
        self._tokens = [(match.group(), match.start() + 1) for match in found] + [("", 0)]
        self._position = self._depth = 0
        self._steps: list[_Step] = []

    def steps(self) -> tuple[_Step, ...]:
        self._sum()
        if self._next:
            self._fail(f"unexpected {self._next!r}")
        return tuple(self._steps)

    @property
    def _next(self) -> str:
        return self._tokens[self._position][0]

    def _take(self, *choices: str) -> str:
        """The next token if it is one of `choices`, and "" otherwise."""
        token = self._next if self._next in choices else ""
        self._position += bool(token)
        return token

    def _fail(self, fault: str) -> NoReturn:
        column = self._tokens[self._position][1]
        place = f"at character {column}" if column else "at its end"
        raise ValueError(f"cannot read the formula {place}: {fault}")

    def _sum(self) -> None:
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self._steps.append(_Step("operate", sign))

    def _product(self) -> None:
        self._signed()
        sign = ""
        while self._next in ("*", "/", "(") or self._next[:1].isalpha():
            if sign == "/" and self._next not in ("*", "/"):
                self._fail("a/b c is ambiguous; write a/(b*c) or a/b*c")
            sign = self._take("*", "/") or "*"
            self._signed()
            self._steps.append(_Step("operate", sign))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._fail(f"it is nested deeper than the limit of {MAX_DEPTH}")
        if sign := self._take("+", "-"):
            self._steps.append(_Step("number", "0"))
            self._signed()
            self._steps.append(_Step("operate", sign))
        else:
            self._power()
        self._depth -= 1

    def _power(self) -> None:
        self._atom()
        start = len(self._steps)
        if self._take("^", "**"):
            self._signed()
        elif (raised := self._next.translate(_SUPERSCRIPTS)) != self._next:
            self._number(raised)
        else:
            return
        exponent = tuple(self._steps[start:])
        if all(step.kind != "variable" for step in exponent):
            size = abs(Expression("", "s", exponent)(0))
            if not size <= MAX_EXPONENT:
                self._fail(f"an exponent of {size:g} is beyond the limit of {MAX_EXPONENT:g}")
        self._steps.append(_Step("operate", "^"))

    def _atom(self) -> None:
        token = self._next
        if self._take(*_VARIABLES, *_CONSTANTS):
            self._steps.append(_Step("variable" if token in _VARIABLES else "number", token))
        elif self._take(*FUNCTIONS):
            self._bracket(f"{token} needs brackets, as in {token}(s)")
            self._steps.append(_Step("call", token))
        elif re.fullmatch(_NUMBER, token):
            self._number(token)
        elif token[:1].isalpha() or token[:1] == "_":
            nearest = get_close_matches(token[:40], FUNCTIONS, n=1)
            hint = f"did you mean {nearest[0]}? " if nearest else ""
            known = ", ".join([*_VARIABLES, *_CONSTANTS, *FUNCTIONS])
            self._fail(f"unknown name {token[:40]!r}: {hint}(choose from {known})")
        else:
            self._bracket(f"unexpected {token!r}" if token else "a number or name is missing")

    def _number(self, text: str) -> None:
        if not re.fullmatch(f"[-+]?{_NUMBER}", text):
            self._fail(f"unexpected {self._next!r}")
        underflows = float(text) == 0 and text.partition("e")[0].strip("+-0.")
        if underflows or math.isinf(float(text)):
            self._fail(f"the number {text[:40]} is beyond the range of floats")
        self._steps.append(_Step("number", text if float(text) else "0"))
        self._position += 1

    def _bracket(self, fault: str) -> None:
        if not self._take("("):
            self._fail(fault)
        self._sum()
        if not self._take(")"):
            self._fail(f"expected ')', not {self._next!r}" if self._next else "a ')' is missing")
