"""Records in a reply: as JSON, or as CSV for those who ask."""

import io
import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal

from ...output import Record, json_lines, with_unit, write_csv

ReplyFormat = Literal["json", "csv"]
MEDIA_TYPES = {"json": "application/json", "csv": "text/csv"}

# Proxies refuse replies whose headers pass 4 to 8 kB.
MAX_WARNING_LENGTH = 2000


def choose_format(given: ReplyFormat | None, accept: str) -> ReplyFormat:
    """The format that the parameter `format` names, or else the first in the header `Accept`."""
    accepted = [item.partition(";")[0].strip().lower() for item in accept.split(",")]
    return given or ("csv" if accepted[0] == MEDIA_TYPES["csv"] else "json")


def to_json(records: Iterable[Record], time_unit: str | None = None) -> bytes:
    return "".join(json_lines(with_unit(records, time_unit))).encode()


def to_csv(records: Iterable[Record], columns: Sequence[str]) -> bytes:
    text = io.StringIO()
    write_csv(text, records, columns)
    return text.getvalue().encode()


def json_to_csv(body: bytes) -> bytes:
    """Convert records from JSON to CSV, and keep every digit."""
    records = json.loads(body, parse_float=Decimal)
    for record in records:
        for key in ("at", "value", "error", "backlog"):
            if isinstance(record.get(key), str):  # "Infinity"
                record[key] = float(record[key])
    columns = dict.fromkeys(key for record in records for key in record)
    return to_csv(records, sorted(columns, key=lambda key: key == "time_unit"))  # the unit is last


def warning_header(warnings: Iterable[str]) -> str:
    """Join warnings into the value of a header, which must be one short line of ASCII."""
    text = "; ".join(dict.fromkeys(warnings))
    return re.sub(r"[^ -~]", lambda match: ascii(match[0])[1:-1], text)[:MAX_WARNING_LENGTH].strip()
