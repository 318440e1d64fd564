"""A model that comes as a table: the whole body of a request, or the text of its `model`."""

import json
import re
from collections.abc import Iterable

from ....engine.files import parse_model
from ....engine.files.quantities import read_quantities
from ....engine.files.spelling import fold
from ....engine.files.text import is_workbook
from .requests import SolveRequest, parse_body

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TABLE_TYPES = ("text/csv", "text/tab-separated-values", WORKBOOK)

# A text of several lines, which is never the name of a file.
_TEXT_MODEL = re.compile(rb'"model"\s*:\s*"(?:[^"\\]|\\[^nr])*+\\[nr]', re.IGNORECASE)


def holds_table(body: bytes, content_type: str) -> bool:
    """Told without parsing, so that other requests lose no time."""
    return _is_table(body, content_type) or bool(_TEXT_MODEL.search(body))


def _is_table(body: bytes, content_type: str) -> bool:
    """A body that is JSON counts as that, whatever its label."""
    labelled = content_type.lower().startswith(TABLE_TYPES)
    return is_workbook(body) or (labelled and not body.lstrip().startswith(b"{"))


def without_table(body: bytes, content_type: str) -> tuple[bytes, Iterable[Warning]]:
    """The same request with the model's description in place of its table, and any warnings."""
    notes: list[Warning] = []
    whole = _is_table(body, content_type)
    request: dict[str, object] = {"model": body} if whole else parse_body(body)
    for key, value in request.items():
        if fold(key) == "model" and isinstance(value, str | bytes):
            request[key], notes, _ = parse_model(value, "the body" if whole else "model")
    return json.dumps(request, default=str).encode(), notes


def time_unit_of(body: bytes) -> str | None:
    """That of the model in a request to solve it, which a table of its results must name."""
    return read_quantities(SolveRequest.parse(parse_body(body)).model).description.get("time_unit")
