"""`POST /read`: a model file or a table as it is shown for editing, and what it says."""

import datetime
import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ....engine.files import parse_model, parse_queues
from ....engine.files.sheets.cells import cell_text
from ....engine.files.sources import is_table
from ....engine.files.tables import table_header
from ....engine.files.text import decode, is_workbook
from ....engine.model.errors import ModelError, TableError
from ....engine.model.queue import Queue
from ....engine.polling import PollingModel
from ..limits import Limits
from ..messages.replies import Cells, Mistake, ModelReading


def read(content: bytes, name: str, limits: Limits) -> ModelReading:
    """As much as can be told in spite of a mistake. The `name` only hints at the format."""
    reading = ModelReading()
    with suppress(ModelError):  # which is met again below
        reading.table = _cells(content, limits) if is_table(content, name) else None
    if reading.table is None and not is_workbook(content):
        with suppress(ModelError):
            reading.text = decode(content)[0]
    try:
        description, notes, _ = parse_model(content, name)
        reading.notes = [str(note).removeprefix(f"{name}: ") for note in notes]
        queues = parse_queues(description)
        limits.check("max_queues", len(queues), "queues")
        reading.queues = [str(queue.name) for queue in queues]
        reading.parameters = _parameters(queues)
        reading.model = json.loads(json.dumps(description, default=np.ndarray.tolist))
        reading.load = PollingModel.from_dict(description).load
    except ModelError as error:
        row, column = (error.row, error.column) if isinstance(error, TableError) else (None, None)
        reading.mistake = Mistake(
            detail=str(error).removeprefix(f"{name}: "), row=row, column=column
        )
    return reading


def _parameters(queues: Sequence[Queue]) -> list[str]:
    """A queue of low priority, for one, has no switch-over to vary."""
    return [
        "rate_factor",
        *(f"{queue.name}.arrival_rate" for queue in queues),
        *(f"{queue.name}.service.mean" for queue in queues),
        *(f"{queue.name}.switchover.mean" for queue in queues if queue.switchover is not None),
    ]


def _cells(content: bytes, limits: Limits) -> Cells:
    header = table_header(content)
    found: dict[int, list[str]] = {}
    width = 0
    for number, cells in header.sheet.rows():
        if number >= header.row:
            found[number] = texts = list(map(_text, cells))
            width = max([width, *(i for i, text in enumerate(texts, 1) if text)])
            limits.check("max_points", (number - header.row + 1) * width, "cells in the table")
    rows = (found.get(number, []) for number in range(header.row, max(found) + 1))
    return Cells(
        rows=[(row + [""] * width)[:width] for row in rows],
        first_row=header.row,
        separator=header.sheet.separator or ",",
    )


def _text(cell: Any) -> str:
    """Such that it reads as the cell did."""
    if isinstance(cell, datetime.timedelta):
        return f"{cell_text(cell.total_seconds())} s"
    return cell_text(cell)
