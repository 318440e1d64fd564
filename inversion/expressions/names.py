"""What the names in a formula stand for: the variable, constants, definitions and functions.

A *definition* is a value that the user gives a name by *let*, as in `--let a=2`. A *step* is one
operation of the formula, and is known by its place in a list; see `program.py`.
"""

from collections.abc import Callable, Mapping
from copy import copy
from itertools import pairwise

from .functions import (
    BODIES,
    DISPUTED,
    FUNCTIONS,
    SIGNATURES,
    SUBSCRIPTED,
    function_named,
    respelled,
)
from .program import Step, StepList
from .tokens import plain_name, tokens
from .variables import VARIABLES, advice, only_candidate

MAX_LENGTH = 2000  # of a formula, and of its definitions together

_CONSTANTS = {"pi": "pi", "e": "e", "eulergamma": "euler"}


class Scope:
    """The names of one formula, and the steps that compute them.

    `let` holds the user's definitions. `parse(text, title, scope)` adds the steps of a text to
    `program`, and returns the place of the last; `title` names the text in errors.
    """

    def __init__(
        self, let: Mapping[str, str | float], parse: Callable[[str, str, "Scope"], int]
    ) -> None:
        self.program, self.depth, self._parse = StepList(), 0, parse
        self._texts = _definitions(let)
        self._steps: dict[str, int | None] = {}  # None while a definition is being read
        self._variables: set[str] = set()
        self._free: list[str] = []  # the names without a value, in the order of the text
        self._any_variable = False
        self._chosen: str | None = None  # a variable other than s, p and z

    def find_variable(self, text: str, any_variable: bool) -> None:
        """Look through the formula before it is read. With `any_variable`, any name may be it."""
        texts, seen = [text], set()
        for each in texts:  # which grows by the definitions that it uses
            words = tokens(each, lambda name: self.knows(name) or (any_variable and len(name) == 1))
            for word, following in pairwise(words):
                name = word.text
                is_call = len(name) > 1 and following.text in ("(", "[", "{")
                if word.kind != "name" or name in seen or (is_call and not self.defines(name)):
                    continue
                seen.add(name)
                if self.defines(name):
                    texts.append(self._texts[name])
                elif not self._is_built_in(name):
                    self._free.append(name)
        self._any_variable = any_variable
        self._chosen = only_candidate(self._free, self._texts) if any_variable else None

    def _is_built_in(self, name: str) -> bool:
        """Whether it is a constant or a function, as `pi`, `log_2` and `K_0` are."""
        letter, _, order = name.partition("_")
        is_function = function_named(name.replace("log_", "log")) or (
            order and letter in SUBSCRIPTED
        )
        return bool(is_function or name.lower() in _CONSTANTS)

    def read(self, text: str, title: str) -> int:
        """Add the steps of `text`, and return the place of the one that gives its value."""
        return self._parse(text, title, self)

    def defines(self, name: str) -> bool:
        """Whether the user has given this name a value."""
        return name in self._texts

    def knows(self, name: str) -> bool:
        """Whether the name stands for anything at all."""
        built_in = name.lower() in VARIABLES | _CONSTANTS or function_named(name)
        return bool(name in self._steps or self.defines(name) or built_in or name == self._chosen)

    def value(self, name: str) -> int | None:
        """The step that computes a name, unless it is a function or unknown."""
        if self.defines(name) and name not in self._steps:
            self._steps[name] = None
            self._steps[name] = self.read(self._texts[name], f"the value of {name}")
        if name in self._steps:
            if self._steps[name] is None:
                raise ValueError(f"{name} is defined by itself")
            return self._steps[name]
        if name.lower() in _CONSTANTS:
            return self.program.number(_CONSTANTS[name.lower()])
        # S beside s counts as a second variable, since it may be a constant.
        if name.lower() in VARIABLES or name == self._chosen:
            self._variables.add(name)
            return self.program.add(Step("variable"))
        return None

    def call(self, function: str, arguments: list[int]) -> int:
        """The step that applies a function to the results of the steps `arguments`."""
        if function.startswith("bessel") and len(arguments) == 3:  # MATLAB's flag for scaling
            flag = self.program.steps[arguments.pop()]
            if flag not in (Step("number", "0"), Step("number", "1")):
                raise ValueError(f"a third argument of {function} must be 0, or 1 to scale it")
            function = f"{function[-1]}ve" if flag.text == "1" else function
        is_polygamma = function == "digamma" and len(arguments) == 2
        if is_polygamma and self.program.steps[arguments.pop(0)] != Step("number", "0"):
            raise ValueError("polygamma is known for the order 0 only")
        signature = function, len(arguments)
        remedy = DISPUTED.get(("gammainc", 2) if function == "gammainc" else signature)
        if remedy:
            raise ValueError(f"this {function} is ambiguous, as tools differ; {remedy}")
        if function not in FUNCTIONS:
            raise ValueError(f"{function} is not among the functions; hyp1f1 and hyp2f1 are")
        if signature not in SIGNATURES:
            counts = " or ".join(sorted(str(n) for name, n in SIGNATURES if name == function))
            plural = "s" * (counts != "1")
            raise ValueError(f"{function} takes {counts} argument{plural}, not {len(arguments)}")
        if signature not in BODIES:
            return self.program.apply(function, *arguments)
        # A composed function is itself a formula, which is read with its arguments as a and x.
        body, inner = BODIES[signature], copy(self)
        inner._texts, inner._steps, inner.depth = {}, {"a": arguments[0], "x": arguments[-1]}, 0
        for part in ("mirrored", "height"):
            if part in body:
                inner._steps[part] = self.program.apply(part, arguments[-1])
        return inner.read(body, function)

    def unknown(self, name: str, called: bool) -> str:
        """What to say of a name that stands for nothing."""
        start = f"unknown name {name[:40]!r}"
        spelling = respelled(name) if called else None
        if spelling:
            return f"{start}: did you mean {spelling}?"
        if len(name) > 1 and all(map(self.knows, name)) and not (called and len(name) > 2):
            return f"{start}: write {'*'.join(name[:40])} for a product, or give it a value by let"
        more = advice(name[:40], self._free, self._any_variable) if name in self._free else None
        if more:
            return f"{start}: {more}"
        functions = f"; the functions are {', '.join(FUNCTIONS)}" if called else ""
        return f"{start}: give it a value, as in --let {name[:40]}=2{functions}"

    def variable(self) -> str:
        """The name of the variable, once all is read; "s" if the formula is a constant."""
        if len(self._variables) > 1:
            raise ValueError(
                f"the formula has both {' and '.join(sorted(self._variables)[:2])}: use s or p for "
                "a Laplace transform, z for a PGF, and give the other a value by let"
            )
        hidden = sorted(VARIABLES.keys() & self._steps)
        if hidden and not self._variables:
            raise ValueError(f"the formula has no variable, as let gives {hidden[0]} a value")
        return min(self._variables, default="s")


def _definitions(let: Mapping[str, str | float]) -> dict[str, str]:
    """The user's definitions as texts, by the plain spellings of their names."""
    texts = {}
    for given, value in let.items():
        name = plain_name(given)
        if name is None or name in ("e", "pi"):
            raise ValueError(
                f"let cannot give a value to {given[:40]!r}: use a name like a or mu_1"
            )
        if name in texts:
            raise ValueError(f"let gives {name} two values")
        texts[name] = str(value)
    length = sum(map(len, [*texts, *texts.values()]))
    if length > MAX_LENGTH:
        raise ValueError(f"let has {length} characters; the limit is {MAX_LENGTH}")
    return texts
