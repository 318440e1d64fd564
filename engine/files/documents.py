"""TOML and JSON, in whatever encoding an editor saved them."""

import codecs
import json
import locale
import os
import re
import tomllib
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..model.errors import ModelError
from .spelling import located

MAX_BYTES = 64 * 2**20

_MARKS = {  # UTF-32 comes first, as its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

# What word processors and web pages put in place of spaces, quotes and minus signs, where it
# stands outside a proper string or comment.
_TYPESET = re.compile(
    r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)|[“”„‘’−\xa0\u2009\u202f\u3000\u200b\ufeff]"""
)
_PLAIN = {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-"}

_MENDS = {
    r"[=:]\s*[\d.]+\s*/\s*\d": 'put a fraction in quotes, as in "3/5"',
    r"[=:]\s*-?\d+,\d": "write a decimal point, not a comma",
    r"[=:\[,]\s*-?\.\d": "write a 0 before the decimal point",
    r"[=:]\s*[^\W\d]": "put text in quotes",
    r"//|/\*": "remove the comment; only TOML has them, after #",
    r"```": "remove the lines of backticks",
    r",\s*[\]}]|^\s*[\]}]": "look for a comma too many before it",
}


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of a TOML or JSON file."""
    with Path(path).open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    return parse_document(content, os.fspath(path))


def parse_document(content: bytes, source: str, *, json_only: bool = False) -> dict[str, Any]:
    """The table that `content` holds as TOML or JSON. Messages call it `source`."""
    with located(source):
        if len(content) > MAX_BYTES:
            raise ModelError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MB")
        text, guessed = _decode(content)
        text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
        if not text.isascii():
            text = _TYPESET.sub(lambda match: match[1] or _PLAIN.get(match[0], " "), text)
        if not text.strip():
            raise ModelError("it is empty")
        is_json = json_only or bool(re.match(r"\s*(//|\{|\[\s*\{)", text))
        with located("not saved as UTF-8") if guessed else nullcontext():
            data = _parse(text, is_json)
    if guessed and not str(data).isascii():
        warnings.warn(
            f"{source} is not UTF-8 and was read as {_code_page()}; "
            "if a name looks wrong, save the file as UTF-8",
            UnicodeWarning,
            stacklevel=2,
        )
    return data


def _decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or json.detect_encoding(content)  # which goes by the zero bytes
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise ModelError(f"not text in {encoding}: {error.reason}; save it as UTF-8") from None
        text, guessed = "".join(map(_decode_line, content.splitlines(keepends=True))), True
    if "\0" in text:
        raise ModelError("this is not a text file: expected TOML or JSON")
    return text, guessed


def _decode_line(line: bytes) -> str:
    """One line pasted in another encoding should not garble the rest."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.removeprefix(codecs.BOM_UTF8).decode(_code_page(), "replace")


def _code_page() -> str:
    """The one in which this machine's editors save, or else that of Western Europe."""
    name = codecs.lookup(locale.getencoding()).name
    return "cp1252" if name in ("utf-8", "ascii") else name


def _parse(text: str, is_json: bool) -> dict[str, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except ModelError:
        raise
    except RecursionError:
        raise ModelError("lists or tables are nested too deeply") from None
    except ValueError as error:
        language = "JSON" if is_json else "TOML"
        raise ModelError(f"not valid {language}: {error}{_culprit(text, str(error))}") from None
    if not isinstance(data, dict):
        raise ModelError(f"expected a table of keys and values, not a {type(data).__name__}")
    return data


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise ModelError(f"the key {key!r} is repeated: remove one")
        result[key] = value
    return result


def _culprit(text: str, message: str) -> str:
    """The part of a line that a parser's `message` points at, with the likely mend."""
    if not (place := re.search(r"line (\d+),? column (\d+)", message)):
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2])
    near = line[max(column - 12, 0) : column + 3]
    mend = next((f": {mend}" for sign, mend in _MENDS.items() if re.search(sign, near)), "")
    return f", in {line[max(column - 60, 0) : column + 40].strip()!r}{mend}"
