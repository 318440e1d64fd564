"""Turning a row of cells into the description of a queue, with each mistake traced to its cell.

A *field* of a queue, such as `service`, may be spread over several columns. Their cells are first
collected as its *parts*, by key: {"": 2.5, "cv": 0.3} for the columns `service` and `service.cv`.
The parts are then joined into the value that a model file would have, and checked.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...model import checks
from ...model.errors import ModelError
from ...model.laws import Law
from ...model.laws.registry import LOGARITHMS
from ...model.queue import QUEUE_KEYS
from ..models import parse_queues
from ..quantities import Quantities
from ..sheets.cells import Row, at_cell, cell_text
from ..sheets.layout import Header
from ..sheets.looks import Formatted, Merged, check_calculated, is_merged, unmerged
from ..sheets.numerals import Numerals
from ..spelling import fold
from ..times import LISTS
from ..units import TIME, Unit, Units, check_power
from .columns import REQUIRED, Column
from .titles import LAWS, SHARES, STOP

_SETUPS = ("switchover", "setup")
_ORDER = ("name", "discipline", "service")  # the first time that is read sets the unit

# In a CSV file, an apostrophe keeps a spreadsheet from taking a name for a formula, a number or a
# date. It is no part of the name, unlike that in "'t Hooft" and those in "'A1'".
_GUARDED = re.compile(r"'(?:[-+=@].*|(?=.*\d).*[^']|true|false)", re.IGNORECASE)


class RowReader:
    """Reads `rows` one after the other. `units` then has the model's unit of time."""

    def __init__(
        self,
        header: Header,
        columns: Sequence[Column],
        rows: Sequence[Row],
        folder: Path | None,
        hours_per: object = None,
        has_pairs: bool = False,
    ) -> None:
        """Prepare to read `rows`.

        `has_pairs` says that there are changeover times for pairs of queues. A set-up cell may be
        empty if those times, or a second column of set-ups, can take its place.
        """
        kinds = {column.field for column in columns}.intersection(_SETUPS)
        needs_setups = len(kinds) == 1 and not has_pairs
        self._required = {"name", "arrival_rate", "service"}
        if needs_setups:
            self._required.update(_SETUPS)
        self._fields: dict[str, list[Column]] = {field: [] for field in _ORDER}
        for column in sorted(columns, key=lambda column: (column.key, column.entry)):
            if column.field != STOP:
                self._fields.setdefault(column.field, []).append(column)
        numeric = [column.number - 1 for column in columns if not column.is_text]
        cells = [cells[i] for _, cells in rows for i in numeric]
        self._numerals = Numerals(cells, header.sheet.separator)
        advice = "end the title of each time and rate in its unit, such as ({})"
        self.units = Units(advice=advice, hours_per=hours_per)
        self._quantities = Quantities(self.units, folder)
        self.samples = self._quantities.samples
        self.samples.names = [
            cell_text(cells[column.number - 1])
            for column in self._fields["name"]
            for _, cells in rows
        ]
        self._rows: dict[str, int] = {}  # the number of each queue's row, by its name

    def queue(self, position: int, row: Row, leads: bool) -> dict[str, Any]:
        """Return the description of the queue in `row`, which is at this `position` from 0.

        `leads` says whether the row is the first of its stop. Only such a row has a switch-over.
        """
        number, cells = row
        queue: dict[str, Any] = {}
        for field, columns in self._fields.items():
            filled = [column for column in columns if not _is_empty(cells[column.number - 1])]
            if field in _SETUPS and not leads:  # one cell may span the rows of a stop
                filled = [each for each in filled if not is_merged(cells[each.number - 1])]
            name = queue.get("name", f"Q{position + 1}")
            self._quantities.owner = f"{name}.{field}"
            parts: dict[str, Any] = {}
            for column in filled:
                with at_cell(number, column.number, column.title):
                    self._read_cell(parts, column, cells[column.number - 1], name)
            if field == "arrival_rate" and not columns[0].key and "" not in parts:
                filled, parts = [], {}  # a forgotten default must not pass for 0
            if not columns:
                continue
            first = (filled or columns)[0]  # a mistake in the field as a whole is reported here
            with at_cell(number, first.number, first.title):
                if parts:
                    queue[field] = self._whole(field, parts)
                    self._check(queue, field, position, number)
                    if field in _SETUPS and not leads and queue[field] != 0:
                        raise ModelError(
                            "a stop has the switch-over of its first row: clear this cell"
                        )
                elif field in self._required and (leads or field not in _SETUPS):
                    may_be_zero = field in ("arrival_rate", *_SETUPS)
                    hint = ", with 0 if there is none" if may_be_zero else ""
                    raise ModelError(f"the cell is empty: fill it in{hint}")
        return queue

    def _read_cell(self, parts: dict[str, Any], column: Column, cell: Any, name: str) -> None:
        """Add what a cell says to the `parts` of its field, in the queue of this `name`."""
        may_be_shared = column.is_additive and column.field != "service"
        if may_be_shared and is_merged(cell) and unmerged(cell) != 0:
            above = f"row {cell.top}" if isinstance(cell, Merged) else "the row above"
            raise ModelError(
                f"the cell is merged with {above}, so it may count once or in each row: "
                "unmerge it, and give each row its own number"
            )
        cell = unmerged(cell)
        check_calculated(cell)
        if column.key == "where":
            parts.setdefault("where", {}).update(_conditions(column, cell_text(cell), name))
            return
        if column.key == "std" and self._share(column, cell) is not None:
            column = replace(column, key="cv", unit=None)
        _put(parts, column, self._value(column, cell))

    def _share(self, column: Column, cell: object) -> float | None:
        """The fraction that a cell stands for, if it or its title has a percent sign."""
        share = self._numerals.percentage(cell)
        if share is None and column.in_percent:
            value, unit = self._numerals.read(cell)
            if unit:
                check_power(unit, 0, "a percentage")
            return value / 100
        return share

    def _value(self, column: Column, cell: Any) -> Any:
        """Read a cell as its column requires: as a text, a law, a list or a number."""
        if column.is_text:
            text = cell_text(cell.value if isinstance(cell, Formatted) else cell)
            return text[1:] if _GUARDED.fullmatch(text) else text
        if isinstance(cell, Law | Mapping) or hasattr(cell, "rvs"):  # in a DataFrame
            return self._law(column, cell)
        if isinstance(cell, list | tuple) or (LISTS.get(column.key) == 1 and not column.entry):
            return [self._number(column, item) for item in _items(cell)]
        return self._number(column, cell)

    def _law(self, column: Column, law: object) -> Any:
        """Accept a whole law in a DataFrame's cell. Its column's unit must be the model's."""
        if len(self._fields[column.field]) > 1 or column.key or column.field not in LAWS:
            raise ModelError("a whole law goes in a time's only column, such as service")
        if not column.unit:
            return self._quantities.value(QUEUE_KEYS[column.field], law)
        if column.is_reciprocal or column.unit.name != self.units.target(column.unit, law):
            raise ModelError(f"a law is not converted: give this column in {self.units.time_unit}")
        return law

    def _number(self, column: Column, cell: object) -> float:
        """Read one number, and convert it to the model's unit."""
        share = self._share(column, cell) if column.key in SHARES else None
        if share is not None:
            return checks.amount(share, column.path)
        value, unit = self._numerals.read(cell, column.unit)
        if column.key in LOGARITHMS:
            return float(self.units.logarithm(value))
        checks.amount(value, column.path)
        if unit:
            column.check_unit(unit)
        if column.is_reciprocal:
            if not value:
                raise ModelError("a production rate must be above 0")
            value = 1 / value
            unit = Unit(unit.name, TIME) if unit else None
        if unit and column.field == "arrival_rate":
            self.units.rate_typed_in(unit)
        if unit:
            return float(self.units.convert(value, unit, cell))
        if column.power and value:
            self.units.bare(cell)
        return value

    def _whole(self, field: str, parts: dict[str, Any]) -> Any:
        """Join the `parts` of a field into the value that a model file would have.

        The part with the key "" comes from the field's own column. Alone, it is the value. Beside
        other parts it is the default arrival rate, the constant of a deterministic law, or the mean
        of any other law.
        """
        if parts.keys() == {""}:
            return parts[""]
        if field not in LAWS:
            return {key or "default": rate for key, rate in parts.items()}
        if parts.keys() == {"mean"}:
            raise ModelError(f"a mean needs {field}.dist or {field}.cv beside it; cv 0 is constant")
        if parts.keys() == {"", "shift"}:
            parts["dist"] = "deterministic"
        main = "value" if fold(parts.get("dist", "")) == "deterministic" else "mean"
        if "" in parts and main in parts:
            raise ModelError(f"{field} and {field}.{main} are both given: clear one")
        return self._quantities.with_samples({key or main: part for key, part in parts.items()})

    def _check(self, queue: dict[str, Any], field: str, position: int, row: int) -> None:
        """Check one field by the rules of model files, so that a mistake has a known column."""
        if field == "name" and self._rows.setdefault(queue[field], row) != row:
            raise ModelError(f"row {self._rows[queue[field]]} has this name too: change one")
        if field != "arrival_rate":
            given = {key: queue[key] for key in ("name", "discipline", field) if key in queue}
            blank = dict.fromkeys(REQUIRED, 0) | {"name": f"Q{position + 1}"}
            parse_queues({"queues": [blank | given]})


def _conditions(column: Column, text: str, name: str) -> dict[str, str]:
    """Return the texts that the rows of a log must have, by the title of their column.

    `text` is like "Product = Flange; Line = 3". A title without a text asks for the queue's `name`.
    """
    if column.match:
        return {column.match: text}
    pairs = [condition.partition("=") for condition in text.split(";") if condition.strip()]
    return {title.strip(): wanted.strip() if sign else name for title, sign, wanted in pairs}


def _is_empty(cell: object) -> bool:
    return isinstance(cell, str) and not cell_text(cell)


def _items(cell: Any) -> Sequence[Any]:
    """Split a list in one cell into its items: at semicolons, or else at commas or spaces."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, list | tuple) else [cell]
    text = cell_text(cell)
    bracketed = text.startswith("[") and text.endswith("]")
    text = text[1:-1] if bracketed else text
    if ";" in text:
        return text.split(";")
    return re.split("," if bracketed else ",? ", text)


def _put(parts: dict[str, Any], column: Column, value: Any) -> None:
    """Store a cell's value in `parts`: as the column's key, or as the next entry of that list."""
    if not column.entry:
        if column.key in parts:
            raise ModelError(f"{column.path} is given twice in this row: clear one")
        parts[column.key] = value
        return
    entries = parts.setdefault(column.key, [])
    if not isinstance(entries, list) or len(entries) != column.entry - 1:
        raise ModelError(f"the entries of {column.key} must run from [1] on, each given once")
    entries.append(value)
