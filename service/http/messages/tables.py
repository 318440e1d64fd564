"""A model that comes as a table: the whole body of a request, or the text of its `model`.

A table is CSV or a workbook, with a row for each queue. It is converted to JSON before the request
goes on, so that the backend sees models in one form only.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....engine.files import ModelOptions, parse_model
from ....engine.files.spelling import Words, fold
from ....engine.files.text import is_workbook
from .requests import parse_body

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TABLE_TYPES = ("text/csv", "text/tab-separated-values", WORKBOOK)
# What a table cannot say itself, and a request may therefore give as keys next to `model`.
_BESIDE_A_TABLE = Words(
    "key", ["time_unit", "hours_per", "skip_empty", "idle_resets", "changeovers"]
)

# Matches a "model" that is a JSON string with a line break, and so is never the name of a file.
_TEXT_MODEL = re.compile(rb'"model"\s*:\s*"(?:[^"\\]|\\[^nr])*+\\[nr]', re.IGNORECASE)


def holds_table(body: bytes, content_type: str) -> bool:
    """Whether a request has a table for its model. Nothing is parsed, so that this is quick."""
    return _is_table(body, content_type) or bool(_TEXT_MODEL.search(body))


def _is_table(body: bytes, content_type: str) -> bool:
    """Whether the whole body is a table. A body that is JSON is not, whatever its label."""
    labelled = content_type.lower().startswith(TABLE_TYPES)
    return is_workbook(body) or (labelled and not body.lstrip().startswith(b"{"))


def without_table(
    body: bytes, content_type: str, options: ModelOptions
) -> tuple[bytes, Iterable[Warning]]:
    """Rewrite a request so that its model is plain JSON, with the `options` applied.

    Returns the new body, and the warnings that reading the model gave.
    """
    notes: list[Warning] = []
    whole = _is_table(body, content_type)
    request: dict[str, object] = {"model": body} if whole else parse_body(body)
    for key in list(request):
        option = _BESIDE_A_TABLE.get(key)
        value = request.pop(key) if option else None
        if option and value is not None:
            given: Any = str(value).encode(errors="replace") if option == "changeovers" else value
            options = replace(options, **{option: given})
    for key, value in request.items():
        if fold(key) == "model" and isinstance(value, str | bytes):
            source = "the body" if whole else "model"
            request[key], notes, _ = parse_model(value, source, None, options)
        elif fold(key) == "model" and isinstance(value, dict):
            request[key], notes, _ = parse_model(json.dumps(value), "model", None, options)
    return json.dumps(request, default=str).encode(), notes
