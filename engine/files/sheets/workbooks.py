"""The sheets of an .xlsx workbook, with each cell as the user sees it.

The library calamine reads the values. `markup` reads the number formats, errors and formulas from
the XML *parts* of the zip archive, and this module combines the two. Sizes are checked before
calamine gets the workbook.
"""

import datetime
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...model.errors import ModelError
from .looks import NOT_CALCULATED, Merged, with_look
from .markup import SheetMarkup, awaits_calculation, sheet_parts, style_looks

# calamine holds the whole rectangle around a sheet's values, at 32 bytes a cell, and ends the
# process if it cannot have the memory. One stray value in the last cell would ask for 550 GB.
MAX_CELLS = 10**7
MAX_PARTS = 10**4

# What a program that cannot calculate, such as XlsxWriter, saves as the value of a formula.
_PLACEHOLDERS = (0, "", "0", datetime.time(), datetime.timedelta())
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ExpatError, ParseError),
    *(RuntimeError, EOFError, OSError, ValueError, OverflowError, LookupError),
)

Rows = list[list[Any]]


def read_workbook(content: bytes, most_unpacked: int) -> dict[str, Callable[[], Rows] | None]:
    """Return, by the name of each sheet, a function that gives its rows from A1 on.

    A hidden sheet or a chart has None instead. `most_unpacked` limits the unzipped size in bytes.
    """
    with _damage_explained():
        parts = _unpacked(content, most_unpacked)
        looks = style_looks(parts)
        markups = {
            name: _checked_markup(xml, looks) for name, xml in parts.items() if b"sheetData" in xml
        }
        part_of, is_pending = sheet_parts(parts), awaits_calculation(parts)
        workbook = CalamineWorkbook.from_filelike(_archive(parts))
        readers: dict[str, Callable[[], Rows] | None] = {}
        for sheet in workbook.sheets_metadata:
            readers[sheet.name] = None
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                markup = markups[part_of[sheet.name]]
                readers[sheet.name] = cache(
                    partial(_rows, workbook, sheet.name, markup, is_pending)
                )
        return readers


@contextmanager
def _damage_explained() -> Iterator[None]:
    """Turn the many errors that a damaged workbook can cause into one `ModelError`."""
    try:
        yield
    except ModelError:
        raise
    except BaseException as error:
        panic = type(error).__name__ == "PanicException"  # of Rust; it has no name to import
        if not (panic or isinstance(error, _DAMAGE)):
            raise
        raise ModelError(f"the workbook is damaged ({error}): save it again") from None


def _unpacked(content: bytes, most: int) -> dict[str, bytes]:
    """The XML parts of a workbook, by their names in lower case."""
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        entries = {
            entry.filename.lower().replace("\\", "/"): entry
            for entry in packed.infolist()
            if entry.filename.lower().endswith((".xml", ".rels"))
        }
        if "xl/workbook.xml" not in entries:
            raise ModelError("this is not an .xlsx workbook: save it as one, or as CSV")
        size = sum(entry.file_size for entry in entries.values())
        if size > most or len(entries) > MAX_PARTS:
            raise ModelError(
                f"the workbook unpacks to {size / 2**20:,.0f} MB in {len(entries):,} parts, and "
                f"the limit is {most // 2**20} MB in {MAX_PARTS:,}: save the table by itself, "
                "as CSV"
            )
        parts = {}
        for name, entry in entries.items():
            with packed.open(entry) as file:
                parts[name] = file.read(entry.file_size)  # no more, even if that size is wrong
    return parts


def _archive(parts: dict[str, bytes]) -> io.BytesIO:
    """A workbook of just the parts that have been checked."""
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    result.seek(0)
    return result


def _checked_markup(xml: bytes, looks: list[str]) -> SheetMarkup:
    markup = SheetMarkup(xml.lstrip(), looks)
    if markup.height * markup.width > MAX_CELLS:
        raise ModelError(
            f"a sheet has values as far as row {markup.height:,} and column {markup.width:,}, and "
            f"the limit is {MAX_CELLS:,} cells: clear those outside the table, or save it by "
            "itself, as CSV"
        )
    return markup


def _rows(workbook: CalamineWorkbook, name: str, markup: SheetMarkup, is_pending: bool) -> Rows:
    """Return the rows of a sheet, with its formats, errors and merges applied.

    An error or a formula without a value becomes a text. As an empty cell, it could pass for a
    default. `is_pending` says that the workbook's writer did not calculate its formulas.
    """
    with _damage_explained():
        sheet = workbook.get_sheet_by_name(name)
        rows: Rows = sheet.to_python(skip_empty_area=False)
        rows += [[] for _ in range(markup.height - len(rows))]
        for cells in rows:
            cells += [""] * (markup.width - len(cells))
        for (row, column), has_text in markup.formulas.items():
            value = rows[row - 1][column - 1]
            is_missing = isinstance(value, str) and not value.strip() and not has_text
            if is_missing or (is_pending and value in _PLACEHOLDERS):
                rows[row - 1][column - 1] = NOT_CALCULATED
        for (row, column), error in markup.errors.items():
            rows[row - 1][column - 1] = error
        for (row, column), look in markup.looks.items():
            rows[row - 1][column - 1] = with_look(rows[row - 1][column - 1], look)
        covered: set[int] = set()
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
            _merge(rows[top : bottom + 1], top + 1, left, right)
            covered.update(range(top + 1, min(bottom + 1, len(rows))))
        for i in covered:  # a row with nothing of its own only makes the row above it higher
            if all(cell == "" or isinstance(cell, Merged) for cell in rows[i]):
                rows[i] = [""] * len(rows[i])
    return rows


def _merge(rows: Rows, top: int, left: int, right: int) -> None:
    """Overwrite a merged range in place, since only its first cell is seen.

    `rows` are the rows of the range, and `top` is the number of the first, from 1. `left` and
    `right` are the indices of its first and last column, from 0.
    """
    if not rows or left >= len(rows[0]):
        return
    value = rows[0][left]
    below = "" if value == "" else Merged(value, top)
    blanks = [""] * (min(right + 1, len(rows[0])) - left - 1)
    for cells in rows:
        cells[left : right + 1] = [value if cells is rows[0] else below, *blanks]
