"""Deciding which columns of a table are used, and for which part of a queue.

`titles` gives the meaning of each title by itself. This module resolves the titles against one
another, reads their units, and checks that no required column is missing. A *field* is a key of a
queue, such as `service`, and a *key* here is a part of a field, such as the `cv` of `service.cv`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....inversion.hints import likely_spelling
from ...model.errors import ModelError, TableError
from ...model.keys import MAX_NAME, Kind
from ...model.queue import QUEUE_KEYS
from ..sheets.cells import Row, at_cell, cell_text, column_letters
from ..sheets.layout import Header, split_title
from ..sheets.samples import LOG_KEYS
from ..sheets.totals import mentions_total
from ..spelling import fold
from ..times import TIMES
from ..units import POWERS, RATE, Unit, check_power
from .matrices import pair_columns
from .titles import EVERYDAY, FIELDS, LAW_KEYS, LAWS, OF_ANY_LAW, SHARES, STOP, Meaning, meaning_of

REQUIRED = ("arrival_rate", "service", "switchover")

_MOST_MISTAKES = 8  # in one message


@dataclass(frozen=True)
class Column:
    """Column `number` of a table. The other attributes are those of its title's `Meaning`."""

    number: int
    title: str
    field: str
    key: str = ""
    entry: int = 0
    unit: Unit | None = None
    is_reciprocal: bool = False
    in_percent: bool = False
    match: str = ""

    @property
    def path(self) -> str:
        """The column's name in the notation of model files, such as "service.probs[2]"."""
        keys = ".".join(filter(None, [self.field, self.key, self.match]))
        return f"{keys}[{self.entry}]" if self.entry else keys

    @property
    def power(self) -> int:
        """The column's dimension in time: 1 for a time, -1 for a rate, 0 for a pure number."""
        if self.field in TIMES and self.key:
            return POWERS.get(self.key, 0)
        if self.is_reciprocal:
            return RATE
        return 0 if self.field == STOP else QUEUE_KEYS[self.field].power

    @property
    def is_text(self) -> bool:
        if self.field == STOP or self.key in ("dist", *LOG_KEYS):
            return True
        return QUEUE_KEYS[self.field].kind in (Kind.NAME, Kind.WORD, Kind.SWITCH)

    @property
    def is_additive(self) -> bool:
        """Whether a total would add up this column."""
        return Meaning(self.field, self.key).is_amount

    @property
    def reading(self) -> str:
        """What the column was read as, in words."""
        words = f"1 / {self.path}" if self.is_reciprocal else self.path
        if self.in_percent:
            of_what = " of the mean" if self.key == "std" else ""
            return f"{words}, in percent{of_what}"
        if self.unit is None:
            return words
        pieces = f" for {self.unit.pieces} pieces" if self.unit.pieces > 1 else ""
        return f"{words}, in {self.unit.clock or self.unit}{pieces}"

    def check_unit(self, unit: Unit) -> None:
        """Refuse a unit that does not suit what the column holds."""
        check_power(unit, self.power, "a production rate" if self.is_reciprocal else self.path)
        if unit.pieces > 1 and self.field != "service":
            raise ModelError(f"only a service time can be given for {unit.pieces} pieces")


def read_columns(
    header: Header, body: Sequence[Row], has_matrix: bool
) -> tuple[list[Column], list[int]]:
    """The columns that are used, and the numbers of the others.

    All that is wrong with the header is raised as one `TableError`. A table that has set-ups before
    its rows, or a matrix of changeovers, needs no switch-overs.
    """
    pairs = pair_columns(header)
    meanings = {k: meaning for k, meaning in _meanings(header, body).items() if k not in pairs}
    columns: dict[str, Column] = {}
    unused, mistakes = [], []
    for number, title in enumerate(header.titles, 1):
        if number in pairs:
            continue
        try:
            with at_cell(header.row, number, title):
                if number not in meanings:
                    _refuse_near_miss(title)
                    unused.append(number)
                    continue
                column = _column(header, number, meanings[number])
                first = columns.setdefault(column.path, column)
                if first is not column:
                    raise ModelError(
                        f"column {column_letters(first.number)} ({first.title}) is the "
                        f"{column.path} already: remove or rename one"
                    )
        except TableError as mistake:
            mistakes.append(mistake)
    found = {meaning.field for meaning in meanings.values()}
    if has_matrix or pairs or "setup" in found:
        found.add("switchover")
    mistakes += _missing_columns(header, found)
    if mistakes:
        raise _as_one(mistakes, [header.titles[number - 1] for number in unused])
    _check_batches(header, list(columns.values()))
    return [_with_unit(column, columns.get(column.field)) for column in columns.values()], unused


def with_likely_spelling(title: str) -> str:
    """Quote a title for a message, and suggest a known title if it looks like a misspelt one."""
    meant = None if meaning_of(title) else likely_spelling(split_title(title)[0], FIELDS)
    return f"{title!r} (did you mean {meant!r}?)" if meant else repr(title)


def _meanings(header: Header, body: Sequence[Row]) -> dict[int, Meaning]:
    """Return the meaning of each column that is used, by its number."""
    titles = dict(enumerate(header.titles, 1))
    found = {number: meaning_of(title) for number, title in titles.items()}
    meanings = {number: meaning for number, meaning in found.items() if meaning}
    # "Start" and "end" count only beside a file of samples. A title such as "Material" names the
    # queues only if its cells differ.
    with_logs = {meaning.field for meaning in meanings.values() if meaning.key == "file"}
    meanings = {
        number: meaning
        for number, meaning in meanings.items()
        if (meaning.key not in ("start", "end") or meaning.field in with_logs)
        and (meaning.field != "name" or not meaning.rank or _tells_rows_apart(number, body))
    }
    # A shift has no default length, so a title such as "Demand/shift" yields to one without it.
    by_shift = {number for number, meaning in meanings.items() if "shift" in meaning.unit.lower()}
    others = {m[:3] for number, m in meanings.items() if number not in by_shift and not m.rank}
    for number in by_shift:
        if meanings[number][:3] in others:
            del meanings[number]
    # Of several titles for one field, only those of the lowest rank count.
    # A spread such as "Processing time SD" does not give its field, so it displaces no title.
    best: dict[str, int] = {}
    for meaning in meanings.values():
        if meaning.key not in OF_ANY_LAW:
            best[meaning.field] = min(meaning.rank, best.get(meaning.field, meaning.rank))
    meanings = {
        number: meaning
        for number, meaning in meanings.items()
        if meaning.rank <= best.get(meaning.field, meaning.rank)
    }
    # One column names the queues: the one called "name", or else the first.
    names = [number for number, meaning in meanings.items() if meaning.field == "name"]
    for number in sorted(names, key=lambda number: fold(titles[number]) != "name")[1:]:
        del meanings[number]
    # A bare "SD" or "CV" may belong to the time on its left.
    for number, title in titles.items():
        name, unit = split_title(title)
        key, left = LAW_KEYS.get(name), meanings.get(number - 1)
        if key in OF_ANY_LAW and left and _owns_next_column(left, meanings):
            meanings[number] = Meaning(left.field, key, unit=unit)
    return meanings


def _tells_rows_apart(number: int, body: Sequence[Row]) -> bool:
    """Whether a column can name the queues. Totals and notes need no name."""
    rows = [list(map(cell_text, cells)) for _, cells in body]
    fullest = max((sum(map(bool, row)) for row in rows), default=0)
    texts = [
        row[number - 1]
        for row in rows
        if 2 * sum(map(bool, row)) > fullest and not mentions_total(" ".join(row))
    ]
    return all(0 < len(text) <= MAX_NAME for text in texts) and len(set(texts)) == len(texts)


def _owns_next_column(left: Meaning, meanings: dict[int, Meaning]) -> bool:
    """Whether a bare "SD" or "CV" belongs to the time on its left.

    After the set-up time, which tends to come last, it may as well be meant for the service.
    """
    service_has_spread = any(
        meaning.field == "service" and meaning.key in OF_ANY_LAW for meaning in meanings.values()
    )
    return left.field == "service" or (left.field in TIMES and service_has_spread)


def _column(header: Header, number: int, meaning: Meaning) -> Column:
    """Build a `Column` from the meaning of its title, and check its unit."""
    title = header.titles[number - 1]
    column = Column(
        number,
        title,
        meaning.field,
        meaning.key,
        meaning.entry,
        is_reciprocal=meaning.is_reciprocal,
        match=meaning.match,
    )
    # Beside a title "Service max", the "min" of "Service min" need not be a unit.
    its_maximum = fold(title).replace("min", "max")
    if meaning.unit.lower() == "min" and its_maximum in map(fold, header.titles):
        raise ModelError(f"min may be minutes or the least: write {column.field}.low and .high")
    in_percent = "%" in (meaning.unit, *header.units[number - 1 : number])
    if in_percent and column.key in ("std", *SHARES):
        return replace(column, in_percent=True)
    if (not column.power and meaning.unit in ("", "-", "pcs")) or column.is_text:
        return column
    unit = header.unit(number, meaning.unit)
    if unit:
        column.check_unit(unit)
    return replace(column, unit=unit)


def _refuse_near_miss(title: str) -> None:
    """Titles that were plainly meant for the model are refused rather than left unused."""
    if meaning_of(title):
        return
    whole, dot, part = split_title(title)[0].partition(".")
    if dot and part and FIELDS.get(whole) == "arrival_rate":
        raise ModelError(f"{part!r} is not a period, such as V1 or S2")
    if dot and part and FIELDS.get(whole) in LAWS:
        LAW_KEYS.find(part)
    key = LAW_KEYS.get(whole)
    if key in OF_ANY_LAW:
        raise ModelError(f"say whose {key} this is: write service.{key} or switchover.{key}")


def _with_unit(column: Column, whole: Column | None) -> Column:
    """Let a part such as `service.std` inherit the unit of its `whole` field, if it has none."""
    if whole is None or column.unit or column.in_percent or column.power != whole.power:
        return column
    return replace(column, unit=whole.unit)


def _missing_columns(header: Header, found: set[str]) -> list[TableError]:
    return [
        TableError(
            f"row {header.row}: the header has no column {field} (or {EVERYDAY[field]}): "
            "give one of these titles to the column that holds it",
            header.row,
        )
        for field in REQUIRED
        if field not in found
    ]


def _as_one(mistakes: Sequence[TableError], unused: Sequence[str]) -> TableError:
    """Join the mistakes into one error, at the place of the first, so that all are seen at once."""
    parts = [str(mistake) for mistake in mistakes[:_MOST_MISTAKES]]
    titles = [with_likely_spelling(title[:60]) for title in unused if title]
    if titles:
        more = f" and {len(titles) - 30} more" if len(titles) > 30 else ""
        parts.append(f"not understood or not used: {', '.join(titles[:30])}{more}")
    return TableError("; ".join(parts), mistakes[0].row, mistakes[0].column)


def _check_batches(header: Header, columns: Sequence[Column]) -> None:
    """Refuse a "demand" beside a batch size, since it may count pieces or batches."""
    found = {column.field: column for column in columns}
    rate = found["arrival_rate"]
    if "batch" in found and "demand" in rate.title.lower():
        with at_cell(header.row, rate.number, rate.title):
            raise ModelError(
                "beside batch, a demand may count pieces or batches: give the rate of batches, "
                "and call the column arrival_rate"
            )
