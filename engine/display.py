"""How a model prints in a terminal and in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

from .queue import Queue

if TYPE_CHECKING:
    from .model import PollingModel

_HEADER = ("queue", "discipline", "service", "switchover", "arrival_rate")
_SHOWN = 20
_WIDEST = 60


def as_text(model: "PollingModel") -> str:
    rows = [_HEADER, *_rows(model)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n  ".join([_title(model), *lines])


def as_html(model: "PollingModel") -> str:
    head = "".join(f"<th>{cell}</th>" for cell in _HEADER)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>"
        for row in _rows(model)
    )
    return f"<table><caption>{_title(model)}</caption><tr>{head}</tr>{body}</table>"


def _title(model: "PollingModel") -> str:
    size = len(model.queues)
    return f"PollingModel with {size} queue{'s' * (size > 1)} at load {model.load:.6g}"


def _rows(model: "PollingModel") -> list[tuple[str, ...]]:
    rows = [_row(queue) for queue in model.queues[:_SHOWN]]
    return rows + [("...",) * len(_HEADER)] * (len(model.queues) > _SHOWN)


def _row(queue: Queue) -> tuple[str, ...]:
    name, rates = str(queue.name), queue.arrival_rate
    cells = (
        name if name.isprintable() else repr(name),
        queue.discipline + (f" ({queue.stages})" if queue.stages else ""),
        repr(queue.service),
        repr(queue.switchover),
        ", ".join(f"{period}: {rate:g}" for period, rate in rates.items())
        if isinstance(rates, Mapping)
        else f"{rates:g}",
    )
    return tuple(cell if len(cell) <= _WIDEST else cell[: _WIDEST - 3] + "..." for cell in cells)
