"""Parsing TOML and JSON. A syntax error is reported with its line and a likely correction."""

import json
import os
import re
import tomllib
from contextlib import nullcontext
from typing import Any

from ..model.errors import ModelError
from .excess import check_keys, check_queues
from .spelling import located
from .text import Reading, decode, guess_warning, read_bytes

# Word processors and web pages replace spaces, quotes and minus signs by typographic ones. The
# first group matches a proper string or comment, in which such characters are left alone.
_TYPESET = re.compile(
    r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)|[“”„‘’−\xa0\u2009\u202f\u3000\u200b\ufeff]"""
)
_PLAIN = {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-"}

# Advice for a syntax error, by a pattern in the text around the error. The first match counts.
_ADVICE = {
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
    return parse_document(read_bytes(path), os.fspath(path))


def parse_document(content: bytes, source: str, *, json_only: bool = False) -> dict[str, Any]:
    """The table that `content` holds as TOML or JSON. Messages call it `source`."""
    return parse_quietly(content, source, json_only=json_only).warned()


def parse_quietly(content: bytes, source: str, *, json_only: bool = False) -> Reading:
    """Parse like `parse_document`, but return the warnings in a `Reading` and issue none."""
    with located(source):
        text, guessed = decode(content)
        check_queues(text)
        if not text.isascii():
            text = _TYPESET.sub(lambda match: match[1] or _PLAIN.get(match[0], " "), text)
        if not text.strip():
            raise ModelError("it is empty")
        is_json = json_only or bool(re.match(r"\s*(//|\{|\[\s*\{)", text))
        if not is_json:
            check_keys(text)
        with located("not saved as UTF-8") if guessed else nullcontext():
            data = _parse(text, is_json)
    depends_on_guess = guessed and not str(data).isascii()
    return Reading(data, [guess_warning(source)] if depends_on_guess else [])


def _parse(text: str, is_json: bool) -> dict[str, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except ModelError:
        raise
    except RecursionError:
        raise ModelError("lists or tables are nested too deeply") from None
    except ValueError as error:
        language = "JSON" if is_json else "TOML"
        raise ModelError(
            f"not valid {language}: {error}{_error_context(text, str(error))}"
        ) from None
    if not isinstance(data, dict):
        raise ModelError(f"expected a table of keys and values, not a {type(data).__name__}")
    return data


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object, and refuse a repeated key, which `json` would overwrite in silence."""
    result = {}
    for key, value in pairs:
        if key in result:
            raise ModelError(f"the key {key!r} is repeated: remove one")
        result[key] = value
    return result


def _error_context(text: str, message: str) -> str:
    """Quote the part of a line that a parser's `message` points at, with a likely correction."""
    place = re.search(r"line (\d+),? column (\d+)", message)
    if not place:
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2])
    near = line[max(column - 12, 0) : column + 3]
    excerpt = line[max(column - 60, 0) : column + 40].strip()
    for pattern, advice in _ADVICE.items():
        if re.search(pattern, near):
            return f", in {excerpt!r}: {advice}"
    return f", in {excerpt!r}"
