"""Loading the samples of a time that names a file, as `service = { file = "log.csv" }` does.

Such a file is a *log*, with a measured time in each row; `logs` reads it. This module picks the
rows that the key `where` asks for, and converts their times to the model's unit.
"""

import os
import reprlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ...model.errors import ModelError
from ...model.queue import MAX_QUEUES
from ..spelling import located, several
from ..text import MAX_BYTES, read_bytes
from ..units import Units
from .cells import at_cell, cell_text, read_sheets
from .logs import Log, Measured
from .looks import check_calculated

MAX_UNPACKED = 256 * 2**20  # a million rows of four columns take about 200 MB

# The keys with which a time says where its samples are.
LOG_KEYS = ("file", "column", "start", "end", "where")


class Samples:
    """Reads the logs of one model into its `units`. A log that serves many queues is read once.

    Attributes
    ----------
    names : collection of str
        The names of the model's queues.
    sources : list of str
        For each time that was read, where its samples came from.
    """

    def __init__(self, units: Units) -> None:
        self.units = units
        self.names: Collection[str] = ()
        self.sources: list[str] = []
        self._logs: dict[tuple[object, ...], Log] = {}

    def read(self, path: Path, keys: Mapping[str, Any], owner: str = "") -> np.ndarray:
        """The times in a CSV or .xlsx file, less empty cells and totals.

        Parameters
        ----------
        path : Path
            The file.
        keys : mapping
            The title of the `column`, or those of `start` and `end`; a file of one column needs
            neither. `where` maps titles to the text, or texts, that a row must have there.
        owner : str, optional
            Whose time this is, such as "Flange.service".

        Returns
        -------
        ndarray
            The times in the model's unit, in the order of their rows.
        """
        titles, source = _titles(keys), os.fspath(path)
        with located(source):
            if (path, *titles) not in self._logs:
                sheets = read_sheets(read_bytes(path), MAX_BYTES, MAX_UNPACKED)
                self._logs[path, *titles] = Log(sheets, titles)
            log, where = self._logs[path, *titles], keys.get("where")
            chosen = range(len(log.rows)) if where is None else _matching_rows(log, where)
            if not chosen:
                raise ModelError("the column holds no times")
            times = self._in_model_unit(log, chosen, source)
        notes = log.notes + (self._pooling_notes(log) if where is None else _gap_notes(log, where))
        for note in notes:
            self.units.note(f"{source}: {note}")
        columns = " to ".join(repr(log.header.titles[place - 1]) for place in log.places)
        sheet = f", sheet {log.header.sheet.name!r}" if log.header.sheet.name else ""
        conditions = "".join(f", where {key} is {text!r}" for key, text in (where or {}).items())
        column = f", column {columns}" if log.title else ""
        self.sources.append(
            f"{owner}: {len(times):,} of the {len(log.rows):,} times in {path.name}{sheet}"
            f"{column}{conditions}"
        )
        return times

    def _in_model_unit(self, log: Log, chosen: Sequence[int], source: str) -> np.ndarray:
        """Convert the times at the `chosen` positions, or raise the first mistake among them."""
        in_words, is_sure = (None, False) if log.stated else log.unit_in_words()

        def converted(time: Measured | ModelError) -> float:
            if isinstance(time, ModelError):
                raise ModelError(str(time))
            value, unit = time
            if unit:
                typed = log.title if unit == log.stated else value
                return float(self.units.convert(value, unit, typed))
            if in_words and is_sure:
                return self.units.presume(value, in_words, f"{source}: {log.title!r}")
            if in_words and self.units.time_unit not in (None, in_words.name):
                self.units.note(
                    f"{source}: {log.title!r} was not taken to name a unit: if its times are in "
                    f"{in_words}, end the title in ({in_words})"
                )
            if value:
                self.units.bare(value)
            return value

        known: dict[Measured | ModelError, float] = {}
        times = [log.times[i] for i in chosen]
        for time in dict.fromkeys(times):
            try:
                known[time] = converted(time)
            except ModelError:
                row = log.numbers[chosen[times.index(time)]]
                with at_cell(row, log.places[0], log.title):
                    raise
        return np.array([known[time] for time in times])

    def _pooling_notes(self, log: Log) -> list[str]:
        """Warn if a queue takes all rows of a log, although a column there names the queues.

        A name such as "1" is no evidence, as any column of counts would hold it.
        """
        names = {name.casefold() for name in self.names if len(name) > 3 or not name.isdigit()}
        for place, title in enumerate(log.header.titles, 1):
            if place in log.places or not names:
                continue
            distinct = {cells[place - 1] for cells in log.rows}
            if len(distinct) > 2 * MAX_QUEUES:  # numbers of orders, or time stamps
                continue
            texts = set(map(cell_text, distinct)) - {""}
            named = sorted(text for text in texts if text.casefold() in names)
            if named and len(texts) > 1:
                return [
                    f"all rows were pooled, though the column {title!r} names queues: take each "
                    f'queue\'s own rows, as in where = {{ "{title}" = "{named[0]}" }}, or in a '
                    f"table by a column service.where that holds {title!r}"
                ]
        return []


def _titles(keys: Mapping[str, Any]) -> list[str]:
    """Return the titles that `keys` give: none, that of `column`, or those of `start` and `end`."""
    given = {key: keys[key] for key in ("column", "start", "end") if keys.get(key) is not None}
    if list(given) not in ([], ["column"], ["start", "end"]):
        raise ModelError(f"give either column, or start and end, not {' and '.join(given)}")
    for key, title in given.items():
        if not isinstance(title, str):
            raise ModelError(f"{key} must be the column's title in quotes, not {title!r}")
    return list(given.values())


def _gap_notes(log: Log, where: Mapping[Any, Any]) -> list[str]:
    """Warn of rows that `where` drops for an empty cell, which may mean "as in the row above"."""
    notes = []
    for title, wanted in where.items():
        place = log.place(str(title))
        gaps = sum(cells[place - 1] == "" for cells in log.rows)
        if gaps and "" not in several(wanted):
            notes.append(f"{str(title)!r} is empty in {gaps:,} of the rows, which were left out")
    return notes


def _matching_rows(log: Log, where: object) -> Sequence[int]:
    """Return the positions of the rows that meet all conditions in `where`.

    Texts are compared without regard to letter case and extra spaces.
    """
    if not isinstance(where, Mapping):
        shown = reprlib.repr(where)
        raise ModelError(f'where must be a table such as {{ Product = "Flange" }}, not {shown}')
    chosen: Sequence[int] = range(len(log.rows))
    for title, wanted in where.items():
        place = log.place(str(title))
        texts = {}
        for i in chosen:
            cell = log.rows[i][place - 1]
            if cell not in texts:
                with at_cell(log.numbers[i], place, str(title)):
                    check_calculated(cell)
                texts[cell] = cell_text(cell)
        accepted = set()
        for text in map(cell_text, several(wanted)):
            same = {cell for cell in texts if texts[cell].casefold() == text.casefold()}
            if not same:
                with located("where"):
                    raise checks.unknown(str(title), text, filter(None, texts.values()))
            accepted |= same
        chosen = [i for i in chosen if log.rows[i][place - 1] in accepted]
    return chosen
