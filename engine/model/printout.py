"""Small tables, as they print in a terminal and in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

_SHOWN = 20  # rows
_WIDEST = 60  # characters in a cell


class Printout:
    """A table of texts with a title, which prints as plain text or as HTML.

    The cells may hold users' text, so control characters and HTML in them are escaped. Only the
    first rows are taken from `rows`, and a row of dots stands for any others.
    """

    def __init__(self, title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.title, self.header = title, header
        self.rows = [list(map(_cell, row)) for row in islice(rows, _SHOWN + 1)]
        if len(self.rows) > _SHOWN:
            self.rows[_SHOWN] = ["..."] * len(header)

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
