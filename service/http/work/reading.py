"""`POST /read`: an uploaded model, prepared for the browser page in which the user edits it.

The reply has the file's contents in an editable form, as cells or as text, and the model that they
describe. `ModelReading` explains its fields.
"""

import json
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ....engine.files import ModelOptions, parse_model, parse_system
from ....engine.files.options import NO_OPTIONS
from ....engine.files.sheets.cells import read_sheets
from ....engine.files.sheets.layout import Header
from ....engine.files.sources import is_table
from ....engine.files.tables import table_header
from ....engine.files.tables.editing import editable_text
from ....engine.files.tables.matrices import MAX_TEXT, MAX_UNPACKED, Matrix
from ....engine.files.tables.titles import meaning_of
from ....engine.files.text import decode, is_workbook
from ....engine.files.units import typed_rate
from ....engine.model.errors import ModelError, TableError
from ....engine.model.queue import Queue
from ....engine.polling import PollingModel
from ...account import account_of
from ...output import needs_guard
from ..limits import Limits
from ..messages.replies import AccountPartReply, Cells, Mistake, ModelReading


def read(
    content: bytes, name: str, limits: Limits, options: ModelOptions = NO_OPTIONS
) -> ModelReading:
    """Read a model's file, and tell as much as is known even if it has a mistake.

    The file's `name` is only a hint at its format.
    """
    reading = ModelReading()
    with suppress(ModelError):  # `parse_model` below reports the same mistake
        reading.table = _cells(content, limits) if is_table(content, name) else None
    if reading.table is None and not is_workbook(content):
        with suppress(ModelError):
            reading.text = decode(content)[0]
    try:
        parsed = parse_model(content, name, None, options)  # without a folder, it opens no file
        description, notes, origin = parsed
        reading.rows, reading.matrices = list(origin.rows), list(origin.matrices)
        reading.notes = [
            str(note).removeprefix(f"{name}: ").removeprefix(f"{name}, ") for note in notes
        ]
        # Unlike the `PollingModel` below, a `System` may be unstable, and is described even then.
        system = parse_system(description)
        queues, reading.simulated = system.queues, bool(system.why_simulated)
        limits.check("max_queues", len(queues), "queues")
        reading.queues = [str(queue.name) for queue in queues]
        reading.parameters = _parameters(queues)
        reading.model = json.loads(json.dumps(description, default=np.ndarray.tolist))
        reading.account = [AccountPartReply(**part._asdict()) for part in account_of(parsed)]
        if "time_unit" in description:
            reading.rate_scale = typed_rate(1.0, description["time_unit"])[0]
        reading.load = PollingModel.from_dict(description).load
    except ModelError as error:
        # A table that could not be read may only lack its set-up times. So offer the sheets that
        # look like a from-to matrix of those.
        if reading.table and not reading.rows:
            sheets = read_sheets(content, MAX_TEXT, MAX_UNPACKED)
            reading.matrices = [sheet.name for sheet in sheets if sheet.name and Matrix.find(sheet)]
        row, column = (error.row, error.column) if isinstance(error, TableError) else (None, None)
        reading.mistake = Mistake(
            detail=str(error).removeprefix(f"{name}: "), row=row, column=column
        )
    return reading


def _parameters(queues: Sequence[Queue]) -> list[str]:
    """The parameters that the page offers to vary. Not every queue has each of the times."""
    return [
        "rate_factor",
        *(f"{queue.name}.arrival_rate" for queue in queues),
        *(f"{queue.name}.service.mean" for queue in queues),
        *(f"{queue.name}.switchover.mean" for queue in queues if queue.switchover is not None),
        *(f"{queue.name}.setup.mean" for queue in queues if queue.setup is not None),
    ]


def _cells(content: bytes, limits: Limits) -> Cells:
    """The table from its header on, as a rectangle of texts that the page can edit."""
    header = table_header(content)
    found: dict[int, list[str]] = {}
    width = 0
    for number, cells in header.sheet.rows():
        if number >= header.row:
            texts = [editable_text(header, i, cell) for i, cell in enumerate(cells, 1)]
            found[number] = texts
            width = max([width, *(i for i, text in enumerate(texts, 1) if text)])
            # The table's size has no limit of its own, and borrows that on the values of a request.
            limits.check("max_points", (number - header.row + 1) * width, "cells in the table")
    rows = (found.get(number, []) for number in range(header.row, max(found) + 1))
    return Cells(
        rows=[(row + [""] * width)[:width] for row in rows],
        first_row=header.row,
        separator=header.sheet.separator or ",",
        guarded=_guarded(header, list(found.values())),
    )


def _guarded(header: Header, rows: Sequence[Sequence[str]]) -> list[tuple[int, str]]:
    """The names of queues and stops that need an apostrophe to stay text in a spreadsheet.

    Without it, a name such as "1-2" or "=A" would become a date or a formula. Each name comes with
    the number of its column, from 1. Other columns hold numbers, which must stay numbers.
    """
    meanings = enumerate(map(meaning_of, header.titles), 1)
    columns = [i for i, meaning in meanings if meaning and meaning.field in ("name", "stop")]
    texts = {(i, text) for row in rows for i in columns for text in row[i - 1 : i]}
    return sorted((i, text) for i, text in texts if needs_guard(text) and text[:1] != "'")
