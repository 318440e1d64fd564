"""Records as a table for people, and as CSV or JSON for programs.

A record is a dict for one computed value, with keys such as queue, measure, stat, at, value, error
and converged. A table shows only the digits of a value that its error supports.
"""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any, TextIO

from rich.cells import cell_len

from ..engine import SIMULATED, SIMULATION

Record = Mapping[str, Any]

TABLE_DIGITS = 10
_MOST_REASONS = 5  # distinct warnings; more would push the results off the screen

# Characters that could steer a terminal, reorder a line, or fail to be encoded.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# What a spreadsheet would run as a formula, or change into a number, a date or a truth value. A
# plain whole number of up to ten digits is exempt, since it is shown as it was typed.
_NOT_TEXT = re.compile(
    r"\s*[-+=@'＝＋－＠]|(?![1-9]\d{0,9}$)(?=.*\d)[\d\s.,/:%$()+-]+(e[+-]?\d+)?$|(true|false)$"
    r"|(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?(3)|[ /-]?\d)[\d /-]*$",
    re.IGNORECASE,
)


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_records(
    records: Iterable[Record],
    format: str = Format.TABLE,
    columns: Sequence[str] = (),
    time_unit: str | None = None,
) -> None:
    """Print records to standard output.

    Parameters
    ----------
    records : iterable of mapping
        One for each row.
    format : str
        "table", "csv" or "json".
    columns : sequence of str, optional
        Those of a table or CSV; JSON has all keys.
    time_unit : str, optional
        The model's unit, which a table names in a last line, CSV in a last column, and JSON in a
        last key of each record.
    """
    if not columns:
        records = list(records)
        columns = list(dict.fromkeys(key for record in records for key in record))
    if format == Format.JSON:
        sys.stdout.writelines(json_lines(with_unit(records, time_unit)))
    elif format == Format.CSV:
        write_csv(sys.stdout, records, columns, time_unit)
    else:
        _print_record_table(records, columns)
        print_unit(time_unit)


def print_unit(time_unit: str | None) -> None:
    """Name the unit of the table that has just been printed, if it has one."""
    if time_unit:
        print(f"\nTimes are in {time_unit}.")


def with_unit(records: Iterable[Record], time_unit: str | None) -> Iterable[Record]:
    """The records with the model's unit under the key `time_unit`, if the model has one."""
    if not time_unit:
        return records
    return ({**record, "time_unit": str(time_unit)} for record in records)


def write_csv(
    file: TextIO, records: Iterable[Record], columns: Sequence[str], time_unit: str | None = None
) -> None:
    """Write records so that names stay text in a spreadsheet, with the unit in a last column."""
    if time_unit:
        columns, records = [*columns, "time_unit"], with_unit(records, time_unit)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(record.get(key)) for key in columns] for record in records)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns, never cut or wrapped, so that no digit is lost in a narrow terminal."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, strict=True)
        print("  ".join(cell + " " * (width - cell_len(cell)) for cell, width in cells).rstrip())


def note(message: object) -> None:
    """Print to standard error."""
    print(*map(printable, str(message).split("\n")), sep="\n", file=sys.stderr)


def warn_unconverged(records: Sequence[Record]) -> None:
    """Say on standard error which values are undefined or miss their tolerance, and why."""
    reasons = dict.fromkeys(record["message"] for record in filter(is_undefined, records))
    for message in list(reasons)[:_MOST_REASONS]:
        note(f"warning: {message}")
    missed = [record for record in records if not (record["converged"] or is_undefined(record))]
    if missed:
        note(f"warning: {len(missed)} of {len(records)} values did not reach the tolerance")
    places: dict[str, str] = {}
    for record in missed:
        if record.get("message"):
            places.setdefault(record["message"], "{queue} {measure} {stat}".format_map(record))
    for message, place in list(places.items())[:_MOST_REASONS]:
        note(f"  {place}: {message}")


def is_undefined(record: Record) -> bool:
    """Whether there is no such value, as for the waiting time at a queue that nobody joins."""
    return math.isnan(record["error"]) and "message" in record


def printable(text: str) -> str:
    """`text` with the codes that would steer a terminal spelt out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def rounded(value: float | Decimal, error: float | Decimal, most: int = TABLE_DIGITS) -> str:
    """`value` to the digits that its `error` supports. A float gets `most` of them at most."""
    exact, bound = Decimal(value), Decimal(error)
    if exact.is_nan() or not bound.is_finite():
        return "?"
    if exact.is_infinite() or not exact:
        return f"{float(value):g}"
    if abs(exact) <= bound:
        return "~0"
    most = len(exact.as_tuple().digits) if isinstance(value, Decimal) else most
    supported = exact.adjusted() - bound.adjusted() if bound else most
    return f"{value:.{max(1, min(supported, most))}g}"


def estimated(value: float, error: float) -> str:
    """A simulated `value`, down to the place of its error's first digit or else in whole units."""
    if not (0 < error < abs(value) < math.inf):
        return rounded(value, error)
    digits = Decimal(value).adjusted() - min(Decimal(error).adjusted(), 0) + 1
    return f"{value:#.{min(digits, TABLE_DIGITS)}g}".removesuffix(".")


def is_simulated(record: Record) -> bool:
    """Whether a record comes from a simulation.

    A record of `solve` says so in its method, and a record from a store in its message.
    """
    return record.get("method") == SIMULATION or SIMULATED in str(record.get("message"))


def shown_value(record: Record, most: int = TABLE_DIGITS) -> str:
    """A record's value as a table shows it, to at most so many digits.

    A value that is smaller than its error is "~0" if it has converged, and otherwise "?".
    """
    value, error = record["value"], record["error"]
    text = estimated(value, error) if is_simulated(record) else rounded(value, error, most)
    return "?" if text in ("0", "~0") and not record.get("converged", True) else text


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    """Strict JSON: an undefined number is null, an infinite one "Infinity" or "-Infinity"."""
    yield "["
    for i, record in enumerate(records):
        yield (",\n" if i else "\n") + json_record(record)
    yield "\n]\n"


def json_record(record: Record) -> str:
    """One record as strict JSON. Only a record that the plain encoder refuses goes cell by cell."""
    try:
        return _encode(record)
    except (TypeError, ValueError):
        pairs = (f"{_encode(key)}: {_json_cell(_plain(cell))}" for key, cell in record.items())
        return f"{{{', '.join(pairs)}}}"


_encode = json.JSONEncoder(allow_nan=False).encode


def _json_cell(cell: Any) -> str:
    if cell in (math.inf, -math.inf):
        return '"Infinity"' if cell > 0 else '"-Infinity"'
    return str(cell) if isinstance(cell, Decimal) else _encode(cell)


def _plain(cell: Any) -> Any:
    """A Python value for a NumPy one, and None for NaN."""
    cell = cell.tolist() if hasattr(cell, "tolist") else cell
    return None if cell != cell else cell


def _csv_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return _plain(cell)
    text = printable(cell)
    return f"'{text}" if needs_guard(text) else text


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet keeps this text as it is only if an apostrophe stands before it."""
    return bool(_NOT_TEXT.match(text))


def _print_record_table(records: Iterable[Record], columns: Sequence[str]) -> None:
    rows = [[_table_cell(record, key) for key in columns] for record in records]
    used = [i for i in range(len(columns)) if any(row[i] for row in rows)]
    if used:
        print_table([columns[i] for i in used], ([row[i] for i in used] for row in rows))
    else:
        note("no records")


def _table_cell(record: Record, key: str) -> str:
    cell = _plain(record.get(key))
    if cell is None:
        return ""
    if isinstance(cell, bool):
        no = "NO" if key == "converged" else "no"  # a missed tolerance must catch the eye
        return "yes" if cell else no
    if not isinstance(cell, float | Decimal):
        return str(cell)
    if key == "value" and record.get("error") is not None:
        return shown_value(record)
    return f"{cell:.1e}" if key == "error" and cell else f"{float(cell):.{TABLE_DIGITS}g}"
