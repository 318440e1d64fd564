"""What the title of a column stands for: a key of a queue, or a part of one."""

import re
from dataclasses import dataclass, fields, replace

from ....inversion.hints import likely_spelling
from ...model.errors import ModelError, TableError
from ...model.queue import Queue
from ..sheets.cells import at_cell, column_letters
from ..sheets.layout import Header, split_title
from ..spelling import Words, fold
from ..times import SPELLINGS, TIMES
from ..units import PER_PIECE, POWERS, RATE, TIME, Unit, check_power

LAWS = (*TIMES, "batch")
REQUIRED = ("arrival_rate", *TIMES)
STOP = "stop"  # no key of a queue: neighbouring rows with the same text here share a stop

# Fixed, and without words of two meanings: a "rate" or a "cycle time" may be anything.
EVERYDAY = {
    "name": "queue, queue name, product, product name, item, article, part, SKU, station",
    "arrival_rate": "demand, demand rate, arrivals, lambda, λ",
    "service": "service time, processing time, processing, process time, production time, "
    "handling time",
    "switchover": "switch-over time, set-up, set-up time, changeover, changeover time",
}
_FIELDS = Words(
    "column",
    [
        *(field.name for field in fields(Queue) if field.name not in ("switchover_to", "setup")),
        STOP,
    ],
    {title: field for field, titles in EVERYDAY.items() for title in titles.split(", ")},
)
_OF_ANY_LAW = ("dist", "cv", "scv", "std")
_LAW_KEYS = Words(
    "key",
    [*_OF_ANY_LAW, "shift", "file", "column"]
    + [key for spellings in SPELLINGS.values() for keys in spellings for key in keys],
    {"distribution": "dist", "average": "mean", "avg": "mean", "coefficient of variation": "cv"}
    | dict.fromkeys(["sd", "stdev", "std dev", "standard deviation"], "std"),
)


@dataclass(frozen=True)
class Column:
    """Column `number` holds a queue's `field`, or its `key`, or the `entry` from 1 of that list."""

    number: int
    title: str
    field: str
    key: str = ""
    entry: int = 0
    unit: Unit | None = None

    @property
    def path(self) -> str:
        return self.field + f".{self.key}" * bool(self.key) + f"[{self.entry}]" * bool(self.entry)

    @property
    def power(self) -> int:
        """Of time, in which the column is measured."""
        if self.field in TIMES and self.key:
            return POWERS.get(self.key, 0)
        return RATE if self.field == "arrival_rate" else TIME * (self.field in TIMES)

    @property
    def is_text(self) -> bool:
        return self.field in ("name", "discipline", STOP) or self.key in ("dist", "file", "column")


def count_known(titles: list[str]) -> int:
    """How many keys of a queue these titles name."""
    return len({meaning[0] for title in set(titles) if (meaning := _meaning(title))})


def read_columns(header: Header) -> tuple[list[Column], list[str]]:
    """The columns that are used, and for a warning the titles of the others."""
    columns: dict[str, Column] = {}
    unused = []
    titles = list(enumerate(header.titles, 1))
    for number, title in sorted(titles, key=lambda pair: fold(pair[1]) != "name"):
        with at_cell(header.row, number, title):
            column = _column(header, number, title)
            if column is None or (column.field == "name" and "name" in columns):
                meant = None if column else likely_spelling(split_title(title)[0], _FIELDS)
                unused += [repr(title) + f" (did you mean {meant!r}?)" * bool(meant)] * bool(title)
            elif (first := columns.setdefault(column.path, column)) is not column:
                raise ModelError(
                    f"column {column_letters(first.number)} ({first.title}) is the "
                    f"{column.path} already: remove or rename one"
                )
    _check_whole(header, list(columns.values()), unused)
    return [_with_unit(column, columns.get(column.field)) for column in columns.values()], unused


def _meaning(title: str) -> tuple[str, str, int, str] | None:
    """The field, key, entry and text of the unit in a title such as "Set-up time, SD (min)"."""
    name, unit = split_title(title)
    if _LAW_KEYS.get(unit):  # as in "service (cv)"
        name, unit = f"{name} {unit}", ""
    name = PER_PIECE.sub("", name)
    if field := _FIELDS.get(name):
        return field, "", 0, unit
    entry = re.fullmatch(r"(.*)\[([1-9][0-9]{0,3})\]", name)
    name = entry[1] if entry else name
    for gap in re.finditer(r"(?: of |[ _.,:])+", name):
        before, after = name[: gap.start()], name[gap.end() :]
        for whole, part in ((before, after), (after, before)):
            if (field := _FIELDS.get(whole)) and (key := _key(field, part)) is not None:
                return field, key, int(entry[2]) if entry else 0, unit
    return None


def _key(field: str, text: str) -> str | None:
    key = _LAW_KEYS.get(text)
    if field == "arrival_rate":
        if key == "mean" or fold(text) == "default":
            return ""
        return text.upper() if re.fullmatch(r"[VSvs][0-9]+", text) else None
    return key if field in LAWS else None


def _column(header: Header, number: int, title: str) -> Column | None:
    """Titles that were plainly meant for the model are refused rather than left unused."""
    if meaning := _meaning(title):
        column = Column(number, title, *meaning[:3])
        if meaning[3].lower() == "min" and fold(title).replace("min", "max") in map(
            fold, header.titles
        ):
            raise ModelError(f"min may be minutes or the least: write {column.field}.low and .high")
        if (not column.power and meaning[3] in ("", "-", "pcs")) or column.is_text:
            return column
        if unit := header.unit(number, meaning[3]):
            check_power(unit, column.power, column.path)
        return replace(column, unit=unit)
    whole, dot, part = split_title(title)[0].partition(".")
    if dot and part and _FIELDS.get(whole) == "arrival_rate":
        raise ModelError(f"{part!r} is not a period, such as V1 or S2")
    if dot and part and _FIELDS.get(whole) in LAWS:
        _LAW_KEYS.find(part)
    if (key := _LAW_KEYS.get(whole)) in _OF_ANY_LAW:
        raise ModelError(f"say whose {key} this is: write service.{key} or switchover.{key}")
    return None


def _with_unit(column: Column, whole: Column | None) -> Column:
    """`service.std` without a unit has that of `service`."""
    inherits = whole and not column.unit and column.power == whole.power
    return replace(column, unit=whole.unit) if whole and inherits else column


def _check_whole(header: Header, columns: list[Column], unused: list[str]) -> None:
    found = {column.field: column for column in columns}
    for field in REQUIRED:
        if field not in found:
            others = f"; not understood: {', '.join(unused[:10])}" if unused else ""
            raise TableError(
                f"row {header.row}: the header has no column {field} (or {EVERYDAY[field]}): "
                f"add it, with 0 if there is none{others}",
                header.row,
            )
    rate = found["arrival_rate"]
    if "batch" in found and "demand" in rate.title.lower():
        with at_cell(header.row, rate.number, rate.title):
            raise ModelError(
                "beside batch, a demand may count pieces or batches: give the rate of batches, "
                "and call the column arrival_rate"
            )
