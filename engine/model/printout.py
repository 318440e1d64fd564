"""Small tables, as they print in a terminal and in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

_SHOWN = 20  # rows
_WIDEST = 60  # characters in a cell


class Table:
    """Users' text stays text in it. Only the first rows are taken from `rows`."""

    def __init__(self, title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.title, self.header = title, header
        self.rows = [list(map(_cell, row)) for row in islice(rows, _SHOWN + 1)]
        self.rows[_SHOWN:] = [["..."] * len(header)] * (len(self.rows) > _SHOWN)

    def text(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n  ".join([self.title, *lines])

    def html(self) -> str:
        rows = _tagged("th", self.header) + "".join(_tagged("td", row) for row in self.rows)
        return f"<table><caption>{escape(self.title)}</caption>{rows}</table>"


def _cell(text: str) -> str:
    text = text if text.isprintable() else repr(text)
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def _tagged(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
