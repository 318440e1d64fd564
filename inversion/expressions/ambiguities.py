"""The places in a formula where people often mean something else than precedence says.

Examples are e^-2s and 1/2s. The parser shows each product, power and difference to a function here.
That returns the two readings if the place is ambiguous, and None otherwise. A formula with such a
place is refused, with both readings.
"""

import math
import re
from typing import NamedTuple


class Term(NamedTuple):
    """A part of a formula as it was written, and the `step` that computes it.

    Attributes:
        varies: It depends on the variable.
        power: If it ends in a power, that power's base, sign and exponent.
    """

    step: int
    text: str
    varies: bool
    power: "tuple[Term, str, Term] | None" = None


Readings = tuple[str, str]


def of_product(left: Term, sign: str, right: Term, divided: bool) -> Readings | None:
    """The readings of a product or quotient such as 1/2s or e^-2s, if it is ambiguous.

    `sign` is "*" or "/", or else "" or " " if the product is implied. `divided` says that `left`
    itself follows a /.
    """
    times, implied = sign.strip() or "*", not sign.strip()
    if divided and implied:
        return f"…/({left.text}*{right.text})", f"…/{left.text}*{right.text}"
    if left.power and _extends_exponent(*left.power, sign, right):
        base, _, exponent = left.power
        return (
            f"{base.text}^({exponent.text}{times}{right.text})",
            f"({base.text}^{exponent.text}){times}{right.text}",
        )
    factor = left.text.lstrip("+- ")
    # 2e-3s may be a power of e that has lost its raised place; nobody writes 1e-3s for that.
    number = re.fullmatch(r"(?!1[eE])([0-9.]+)[eE]([-+]?[0-9]+)", factor)
    if number and not sign:
        other = f"e1{right.text}" if number[2] == "1" else f"e^({number[2]}*{right.text})"
        return f"{factor}*{right.text}", f"{number[1]}*{other}"
    # A whole number before a fraction of whole numbers may be a mixed number, as 2½ is.
    if implied and factor.isdecimal() and re.fullmatch(r"\\.?frac(\{[0-9]+\}){2}", right.text):
        return f"{factor}*{right.text}", f"({factor} + {right.text})"
    return None


def _extends_exponent(base: Term, raised: str, exponent: Term, sign: str, right: Term) -> bool:
    """Whether `right`, which follows a power, may be meant as a part of its exponent."""
    implied = not sign.strip()
    if _is_bracketed(exponent.text):  # but in e^(a+b)s the sum needs its brackets anyway
        has_sum = exponent.text[0] == "(" and re.search(r"[\w)]\s*[-+]", exponent.text)
        return bool(has_sum and not (sign or base.varies or exponent.varies) and right.varies)
    of_e = base.text.lower() in ("e", "\\mathrm{e}")
    if exponent.varies and raised == "**" and not (of_e or implied):  # as SymPy prints 2**s*a
        return False
    if exponent.varies or of_e:  # e^-2s, e^-s/2; not e^-s/s
        return implied or not (exponent.varies and right.varies)
    if sign == "/":
        return base.text.lower() != "z" and not right.varies and _is_root(exponent, raised, right)
    if base.varies:  # z^2n, but not s^2(s+1)
        return not sign and not right.varies
    return not sign or (implied and exponent.text[0] == "-")  # 2^3s; not a^2 s


def _is_root(top: Term, raised: str, bottom: Term) -> bool:
    """Whether a power is like s^1/n, or s^3/2 with a small denominator in lowest terms."""
    above = top.text.lstrip("+- ")
    is_fraction = above.isdecimal() and bottom.text in ("2", "3", "4") and raised == "^"
    return above == "1" or (is_fraction and math.gcd(int(above), int(bottom.text)) == 1)


def _is_bracketed(text: str) -> bool:
    return text.startswith(("(", "[", "{", "\\left"))


def of_tower(base: Term, raised: str, exponent: Term, matlab: bool) -> Readings | None:
    """The readings of a^b^c, which MATLAB takes from the left and other tools from the right."""
    if raised == "**" or not exponent.power or not (matlab or base.varies):
        return None
    middle, _, top = exponent.power
    sign = exponent.text[: exponent.text.index(middle.text)]
    return f"{base.text}^({exponent.text})", f"({base.text}^{sign}{middle.text})^{top.text}"


def of_difference(before: str, after: str, right: Term) -> Readings | None:
    """The readings of e-2s, which may be a power that lost its raised place when it was copied.

    `before` and `after` are the text on either side of the minus sign.
    """
    if right.varies and re.search(r"(?<![A-Za-z_\\])e$", before) and not after[:1].isspace():
        return "e^(-…)", f"e - {right.text}"
    return None
