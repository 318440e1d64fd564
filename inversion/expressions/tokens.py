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
# What means nothing: white space, and the spacing and sizing commands of LaTeX.
_SPACE = r"\s|\$|;\s*$|\\[,;:! ]|~|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle)(?![A-Za-z])"
# A prefix such as np. or scipy.special., which is skipped.
_MODULE = r"(?:(?:numpy|np|scipy|special|sp|sc|sympy|mpmath|mp|cmath|math)\.)+(?=[A-Za-z])"
# A name: \mathrm{erf}, Mathematica's \[Mu], a LaTeX command, a Greek letter or a plain word.
_WORD = (
    rf"\\(?:mathrm|operatorname|text|rm)\s*\{{\s*{NAME}\s*\}}|\\\[[A-Za-z]+\]|\\[A-Za-z]+"
    rf"|{_GREEK}[0-9]*|[A-Za-z][A-Za-z0-9]*|_{NAME}"
)
_SUBSCRIPT = r"_\{(?:[^{}]|\{[^{}]*\})*\}|_\\[A-Za-z]+|[₀-₉]+"
_PFQ = r"(?:\{\})?_\{?[0-9]\}?F_(?:[0-9]|\{[0-9]\})"  # as in {}_1F_1
_SYMBOL = r"\*\*|\.[*/^]|\\[{}]|[⁺⁻]?[⁰¹²³⁴-⁹]+|\S"
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷⁄", "--****//")
_SMALL = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉", "+-01234567890123456789")
# Symbols and LaTeX commands, each with the one spelling that the grammar knows.
_SAME = {
    **dict.fromkeys(("cdot", "times", ".*"), "*"),
    **dict.fromkeys(("div", "./"), "/"),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), "\\frac"),
    **{"\\{": "{", "\\}": "}", "√": "sqrt", ";": ","},
}


def _pattern(subscript: str) -> re.Pattern[str]:
    name = rf"(?:{_MODULE})?(?P<word>{_WORD})(?P<subscript>{_SUBSCRIPT}|{subscript})?"
    return re.compile(rf"(?P<space>{_SPACE})|(?P<number>{NUMBER})|(?P<pfq>{_PFQ})|{name}|{_SYMBOL}")


# In plain text a subscript runs to the end of the word. In LaTeX it is one letter or number.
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
    # A command such as \frac, or a brace after _ or ^, shows that the text is LaTeX.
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
    token = _token(match) if match else None
    return token.text if token and token.kind == "name" else None


def _token(match: re.Match[str]) -> Token:
    """The token for a match of one of the patterns, in its plain spelling."""
    text = match.group()
    if match["number"]:
        return Token("number", text.lower().replace("*^", "e"), *match.span())
    if match["pfq"]:
        return Token("name", "hyp{}f{}".format(*re.findall("[0-9]", text)), *match.span())
    word, subscript = match["word"], match["subscript"]
    if not word:
        kind = "superscript" if text != text.translate(_SMALL) else "symbol"
        text = _SAME.get(text, text.translate(_SMALL))
        return Token("name" if text == "sqrt" else kind, text, *match.span())
    if word[0] == "\\" and word[1:] in _SAME and not match["subscript"]:
        return Token("symbol", _SAME[word[1:]], *match.span())
    if word.startswith("\\["):  # Mathematica's \[Lambda] is the small letter
        word = word[2:-1].lower()
    word = re.sub(_GREEK, _spelled_out, word.rpartition("{")[2].strip("\\} \t\r\n"))
    if subscript:
        subscript = re.sub(r"\\.?frac(\{[^{}]*\})(\{[^{}]*\})", _as_quotient, subscript)
        word += "_" + re.sub(r"^_\\?|[{}\s]", "", subscript.translate(_SMALL))
    return Token("name", word, *match.span())


def _as_quotient(fraction: re.Match[str]) -> str:
    return f"(({fraction[1]})/({fraction[2]}))"


def _spelled_out(letter: re.Match[str]) -> str:
    """The name of a Greek letter: mu for μ, and Gamma for Γ."""
    *_, name = unicodedata.name(unicodedata.normalize("NFKC", letter.group()), "?").split()
    name = name.replace("LAMDA", "LAMBDA")
    return name.lower() if letter.group().islower() else name.title()


def _letters(token: Token, text: str, is_known: Callable[[str], bool]) -> Iterator[Token]:
    """The letters of a LaTeX word such as `as` if it stands for their product; else the word."""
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
