r"""Formulas in one variable, read by a small grammar and never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}      a power alone is an implied product: 2s
signed  = ("+" | "-") signed | power
power   = atom ["!"] [("^" | "**") signed | superscript]
atom    = number | name | function ["^" atom] list | "\frac" group group | group
group   = a sum in (), [] or {};  list = the same with commas
"""

import math
import re
from collections.abc import Mapping
from typing import NoReturn

from . import ambiguities
from .ambiguities import Readings, Term
from .functions import FUNCTIONS, INCOMPLETE, SUBSCRIPTED, function_named
from .names import MAX_LENGTH, Scope
from .program import Expression
from .tokens import Token, tokens
from .variables import VARIABLES

__all__ = ["FUNCTIONS", "Expression", "parse_expression"]

MAX_DEPTH, MAX_EXPONENT = 40, 1e6

_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse_expression(
    text: str, let: Mapping[str, str | float] | None = None, *, any_variable: bool = False
) -> Expression:
    """Read a formula such as "a*exp(-s)/(s^2 + 1)". Raises ValueError with the place of a fault.

    `let` gives names their values: numbers, or formulas that may use the variable and each other.
    The variable is s, p or z. With `any_variable`, it is the one name that has no value.
    """
    if not isinstance(text, str) or not text.strip():
        raise ValueError('the formula must be text that is not empty, such as "1/(s+1)"')
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    scope = Scope(let or {}, lambda *arguments: _Parser(*arguments).whole())
    scope.find_variable(text, any_variable)
    last = _Parser(text, "the formula", scope).whole()
    name = scope.variable()
    return Expression(
        text, VARIABLES.get(name.lower(), "s"), name, tuple(scope.program.steps), last
    )


class _Parser:
    """A recursive descent through `text`, with a method for each rule of the grammar.

    Each adds its steps to the scope's program. An int that it returns is the place of a step.
    """

    def __init__(self, text: str, title: str, scope: Scope) -> None:
        self._text, self._title, self._scope, self._program = text, title, scope, scope.program
        self._tokens, self._position = tokens(text, scope.knows), 0
        # Operators such as .* and .^ show that the text is MATLAB's, which reads a^b^c otherwise.
        self._matlab = bool(re.search(r"[^0-9]\.[*/^]|\.\^", text))

    def whole(self) -> int:
        term = self._sum()
        if self._next.text:
            self._fail(f"unexpected {self._next.text[:40]!r}")
        return term.step

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, *symbols: str) -> str:
        """The next token if it is one of `symbols`, and "" otherwise."""
        text = self._next.text if self._next.text in symbols else ""
        self._position += bool(text)
        return text

    def _expect(self, fault: str, *symbols: str) -> str:
        return self._take(*symbols) or self._fail(fault)

    def _touches(self) -> bool:
        """Whether the next token follows the last one without a space."""
        return not re.search(r"\s|\\[,; ]", self._text[self._end() : self._next.start])

    def _end(self) -> int:
        """Where in the text the last token that was taken ends."""
        return self._tokens[self._position - 1].end

    def _term(self, step: int, first: Token) -> Term:
        """The term that runs from the token `first` to here, and is computed by `step`."""
        return Term(step, self._text[first.start : self._end()], self._program.varies[step])

    def _fail(self, fault: str, token: Token | None = None) -> NoReturn:
        token = token or self._next
        place = f"at character {token.start + 1}" if token.text else "at its end"
        raise ValueError(f"cannot read {self._title} {place}: {fault}")

    def _refuse(self, readings: Readings | None, token: Token) -> None:
        if readings:
            self._fail("it is ambiguous; write {} or {}".format(*readings), token)

    def _sum(self) -> Term:
        first, step = self._next, self._product().step
        while self._next.text in ("+", "-"):
            sign = self._next
            self._position += 1
            right = self._product()
            if sign.text == "-":
                around = self._text[: sign.start], self._text[sign.end :]
                self._refuse(ambiguities.of_difference(*around, right), sign)
            step = self._program.apply(sign.text, step, right.step)
        return self._term(step, first)

    def _product(self) -> Term:
        first, left, sign = self._next, self._signed(), ""
        step = left.step
        while self._next.kind == "name" or self._next.text in ("*", "/", "\\frac", *_CLOSING):
            token, divided = self._next, sign == "/"
            sign = self._take("*", "/") or ("" if self._touches() else " ")
            right = self._signed()
            self._refuse(ambiguities.of_product(left, sign, right, divided), token)
            step, left = self._program.apply(sign.strip() or "*", step, right.step), right
        return self._term(step, first)

    def _signed(self) -> Term:
        first = self._next
        self._scope.depth += 1
        if self._scope.depth > MAX_DEPTH:
            self._fail(f"it is nested deeper than the limit of {MAX_DEPTH}")
        sign = self._take("+", "-")
        if sign:
            zero, inner = self._program.number("0"), self._signed()
            step = self._program.apply(sign, zero, inner.step)
            term = self._term(step, first)._replace(power=inner.power)
        else:
            term = self._power()
        self._scope.depth -= 1
        return term

    def _power(self) -> Term:
        first, step = self._next, self._atom()
        if self._take("!"):
            step = self._scope.call("factorial", [step])
        base, token = self._term(step, first), self._next
        if token.kind == "superscript":
            return self._term(self._raised(step, self._number()), first)
        raised = self._take("^", "**", ".^")
        if not raised:
            return base
        exponent = self._signed()
        self._refuse(ambiguities.of_tower(base, raised, exponent, self._matlab), token)
        power = self._term(self._raised(step, exponent.step), first)
        return power._replace(power=(base, raised, exponent))

    def _raised(self, base: int, exponent: int) -> int:
        if not self._program.varies[exponent]:
            size = abs(self._program.constant(exponent))
            if not size <= MAX_EXPONENT:
                self._fail(f"an exponent of {size:g} is beyond the limit of {MAX_EXPONENT:g}")
        if base == self._program.number("e"):  # whose rounding a large exponent would magnify
            return self._program.apply("exp", exponent)
        return self._program.apply("^", base, exponent)

    def _atom(self) -> int:
        token = self._next
        if token.kind == "number":
            return self._number()
        if token.kind == "name":
            self._position += 1
            return self._named(token)
        if self._take("\\frac"):
            fault = "\\frac needs braces, as in \\frac{1}{s}"
            return self._program.apply("/", *self._list(fault), *self._list(fault))
        return self._list(
            f"unexpected {token.text!r}" if token.text else "a number or name is missing"
        )[0]

    def _number(self) -> int:
        text = self._next.text
        underflows = float(text) == 0 and text.partition("e")[0].strip("+-0.")
        if underflows or math.isinf(float(text)):
            self._fail(f"the number {text[:40]} is beyond the range of floats")
        self._position += 1
        return self._program.number(text if float(text) else "0")

    def _named(self, token: Token) -> int:
        """What a name stands for: a value, or a function with the arguments that follow."""
        name, bracket = token.text, self._next.text in _CLOSING
        letter, _, order = name.partition("_")
        function = function_named(name.replace("log_", "log")) or (
            order and SUBSCRIPTED.get(letter)
        )
        step = self._scope.value(name)
        if step is None:
            if not function:
                self._fail(self._scope.unknown(name, bracket), token)
            orders = (
                [self._scope.read(order, f"the order of {name}")] if letter in SUBSCRIPTED else []
            )
            return self._call(token, function, orders)
        if bracket:
            inside = self._tokens[self._position + 1 : self._position + 3]
            # a(1) may be meant as an index, and f(s) as a call of a formula that let has named f.
            is_index = [each.kind for each in inside[:1]] == ["number"] and inside[1].text in ")]"
            is_formula = self._scope.defines(name) and self._program.varies[step]
            if function or (self._touches() and (is_index or is_formula)):
                self._fail(f"{name}(…) is ambiguous; write {name}*(…) for a product", token)
        return step

    def _call(self, token: Token, function: str, orders: list[int]) -> int:
        """The call of a function. `orders` holds the argument that was written as its subscript."""
        name, power = token.text, None
        if self._take("^") or self._next.kind == "superscript":  # as in sin^2(s)
            start = self._next
            power = self._number() if start.kind == "superscript" else self._power_of_call()
            if self._program.varies[power] or not self._program.constant(power).real > 0:
                self._refuse((f"1/{name}(…)", "the inverse function by its name"), start)
        fault = f"{name} needs brackets, as in {name}(s), or a value by let"
        if self._text[token.start] == "\\" and name == "sqrt" and self._next.text == "[":
            root = self._program.apply("/", self._program.number("1"), *self._list(fault))
            step = self._raised(self._list(fault)[0], root)
        else:
            if function == "hyper":
                function, arguments = self._hypergeometric(fault)
            else:
                arguments = orders + self._list(fault, commas=True)
            if len(arguments) == 2:
                function = INCOMPLETE.get(self._text[token.start : token.end], function)
            try:
                step = self._scope.call(function, arguments)
            except ValueError as error:
                self._fail(str(error), token)
        return step if power is None else self._raised(step, power)

    def _hypergeometric(self, fault: str) -> tuple[str, list[int]]:
        """pFq takes its parameters in two lists, as in hyper((a,), (b,), x)."""
        closing, lists = _CLOSING[self._expect(fault, *_CLOSING)], []
        for _ in range(2):
            listed = self._next.text in _CLOSING
            lists.append(self._list(fault, commas=True) if listed else [self._sum().step])
            self._expect("expected ','", ",")
        (upper, lower), x = lists, self._sum().step
        self._expect(f"expected {closing!r}", closing)
        return f"hyp{len(upper)}f{len(lower)}", [*upper, *lower, x]

    def _power_of_call(self) -> int:
        if self._next.kind == "number":
            return self._number()
        if self._next.text == "-":
            return self._program.number("-1")
        return self._list("the power of a function must be a number")[0]

    def _list(self, fault: str, commas: bool = False) -> list[int]:
        """The sums between a pair of brackets. `fault` is the error if no bracket opens here."""
        closing, steps = _CLOSING[self._expect(fault, *_CLOSING)], [self._sum().step]
        while commas and self._take(",") and self._next.text != closing:
            steps.append(self._sum().step)
        if not self._take(closing):
            found = self._next.text[:40]
            self._fail(
                f"expected {closing!r}, not {found!r}" if found else f"a {closing!r} is missing"
            )
        return steps
