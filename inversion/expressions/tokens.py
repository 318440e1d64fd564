"""The words of a formula, from the spellings of MATLAB, Mathematica, Python and LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?"
NAME = r"[A-Za-z_][A-Za-z0-9_]*"

_GREEK = "[α-ωΑ-Ωµ]"
# What may come first, as in F(s) =, F[s_] := or F = @(s).
_HEAD = re.compile(r"[\s$]*(?:\\?[A-Za-z]\w*(?:[(\[]\w_?[)\]])?\s*:?=\s*)?(?:@\(\w\)|lambda \w:)?")
_SPACE = r"\s|\$|;\s*$|\\[,;:! ]|~|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle)(?![A-Za-z])"
_MODULE = r"(?:(?:numpy|np|scipy|special|sp|sc|sympy|mpmath|mp|cmath|math)\.)+(?=[A-Za-z])"
_WORD = (
    rf"\\(?:mathrm|operatorname|text|rm)\s*\{{\s*{NAME}\s*\}}|\\\[[A-Za-z]+\]|\\[A-Za-z]+"
    rf"|{_GREEK}[0-9]*|[A-Za-z][A-Za-z0-9]*|_{NAME}"
)
_SUBSCRIPT = r"_\{(?:[^{}]|\{[^{}]*\})*\}|_\\[A-Za-z]+|[₀-₉]+"
_PFQ = r"(?:\{\})?_\{?[0-9]\}?F_(?:[0-9]|\{[0-9]\})"  # as in {}_1F_1
_SYMBOL = r"\*\*|\.[*/^]|\\[{}]|[⁺⁻]?[⁰¹²³⁴-⁹]+|\S"
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷⁄", "--****//")
_SMALL = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉", "+-01234567890123456789")
_SAME = {
    **dict.fromkeys(("cdot", "times", ".*"), "*"),
    **dict.fromkeys(("div", "./"), "/"),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), "\\frac"),
    **{"\\{": "{", "\\}": "}", "√": "sqrt", ";": ","},
}


def _pattern(subscript: str) -> re.Pattern[str]:
    name = rf"(?:{_MODULE})?(?P<word>{_WORD})(?P<subscript>{_SUBSCRIPT}|{subscript})?"
    return re.compile(rf"(?P<space>{_SPACE})|(?P<number>{NUMBER})|(?P<pfq>{_PFQ})|{name}|{_SYMBOL}")


_PLAIN, _LATEX = _pattern("_[A-Za-z0-9_]+"), _pattern("_(?:[0-9]+|[A-Za-z])")


class Token(NamedTuple):
    """A "number", "name", "superscript" or "symbol" in its plain spelling, and where it stood."""

    kind: str
    text: str
    start: int
    end: int


def tokens(text: str, is_known: Callable[[str], bool]) -> list[Token]:
    """The tokens of `text`, and an empty one for its end.

    In LaTeX, a word that is not known is a product of its letters, if those are.
    """
    latex = bool(re.search(r"\\[A-Za-z]|[_^]\{", text))
    head = _HEAD.match(text)
    found: list[Token] = []
    pattern = _LATEX if latex else _PLAIN
    for match in pattern.finditer(text.translate(_TYPOGRAPHY), head.end() if head else 0):
        if not match["space"]:
            token = _token(match)
            found += _letters(token, text, is_known) if latex and token.kind == "name" else [token]
    return [*found, Token("symbol", "", len(text), len(text))]


def plain_name(text: str) -> str | None:
    r"""The one spelling of a name: mu_1 for \mu_{1} and μ₁. None if `text` is no name."""
    match = _PLAIN.fullmatch(text.strip())
    return token.text if match and (token := _token(match)).kind == "name" else None


def _token(match: re.Match[str]) -> Token:
    text = match.group()
    if match["number"]:
        return Token("number", text.lower().replace("*^", "e"), *match.span())
    if match["pfq"]:
        return Token("name", "hyp{}f{}".format(*re.findall("[0-9]", text)), *match.span())
    if not (word := match["word"]):
        kind = "superscript" if text != text.translate(_SMALL) else "symbol"
        text = _SAME.get(text, text.translate(_SMALL))
        return Token("name" if text == "sqrt" else kind, text, *match.span())
    if word[0] == "\\" and word[1:] in _SAME and not match["subscript"]:
        return Token("symbol", _SAME[word[1:]], *match.span())
    if word.startswith("\\["):  # Mathematica's \[Lambda] is the small letter
        word = word[2:-1].lower()
    word = re.sub(_GREEK, _spelled_out, word.rpartition("{")[2].strip("\\} \t\r\n"))
    if subscript := match["subscript"]:
        subscript = re.sub(r"\\.?frac(\{[^{}]*\})(\{[^{}]*\})", _as_quotient, subscript)
        word += "_" + re.sub(r"^_\\?|[{}\s]", "", subscript.translate(_SMALL))
    return Token("name", word, *match.span())


def _as_quotient(fraction: re.Match[str]) -> str:
    return f"(({fraction[1]})/({fraction[2]}))"


def _spelled_out(letter: re.Match[str]) -> str:
    *_, name = unicodedata.name(unicodedata.normalize("NFKC", letter.group()), "?").split()
    name = name.replace("LAMDA", "LAMBDA")
    return name.lower() if letter.group().islower() else name.title()


def _letters(token: Token, text: str, is_known: Callable[[str], bool]) -> Iterator[Token]:
    word, bar, subscript = token.text.partition("_")
    parts = [*word[:-1], word[-1:] + bar + subscript]
    after = text[token.end :].lstrip()
    # Lest sec(s) or abs(s) pass for a product, e must have an exponent, and a long word no bracket.
    is_product = (
        text.startswith(word, token.start)
        and not is_known(token.text)
        and all(map(is_known, parts))
        and "e" not in (word[:-1] if after.startswith("^") else word)
        and not (len(word) > 2 and after.startswith(("(", "[", "{", "\\left")))
    )
    if not is_product:
        yield token
        return
    for k, part in enumerate(parts, token.start):
        yield Token("name", part, k, k + 1 if k + 1 < token.start + len(parts) else token.end)
