"""The sheets of an .xlsx workbook, read by calamine once their size is known to be harmless."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...model.errors import ModelError

# calamine holds the whole rectangle around a sheet's values, at 32 bytes a cell, and ends the
# process if it cannot have the memory. One stray value in the last cell would ask for 550 GB.
MAX_CELLS = 10**7
MAX_PARTS = 10**4

_CELL = rb"<(?:\w+:)?c(?=[\s>])"
_FILLED = re.compile(_CELL + rb"""(?:[^<>]*?\sr=["']([A-Za-z]+)(\d+))?[^<>]*+(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^<>]*?\sr=["'](\d+))?""")

# calamine reads an error such as #DIV/0!, and a formula that was never calculated, as an empty
# cell. That would pass for a default, so both are turned into text first.
_ERROR = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_AS_TEXT = rb'<c \1 t="str"><v>=(not calculated)</v></c>'

Rows = list[list[Any]]


def read_workbook(content: bytes, most_unpacked: int) -> dict[str, Callable[[], Rows]]:
    """For each visible sheet, what gives its rows from A1 on."""
    with _damage_explained():
        workbook = CalamineWorkbook.from_filelike(_unpacked(content, most_unpacked))
        return {
            sheet.name: cache(partial(_rows, workbook, sheet.name))
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except ModelError:
        raise
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError)
        panic = type(error).__name__ == "PanicException"  # of Rust; it has no name to import
        if not (panic or isinstance(error, (*damage, ValueError, OverflowError))):
            raise
        raise ModelError(f"the workbook is damaged ({error}): save it again") from None


def _unpacked(content: bytes, most: int) -> io.BytesIO:
    """The workbook without compression and without pictures."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as packed, zipfile.ZipFile(result, "w") as plain:
        names = {name.lower(): name for name in packed.namelist()}
        if "xl/workbook.xml" not in names:
            raise ModelError("this is not an .xlsx workbook: save it as one, or as CSV")
        parts = [packed.getinfo(names[name]) for name in names if name.endswith((".xml", ".rels"))]
        size = sum(part.file_size for part in parts)
        if size > most or len(parts) > MAX_PARTS:
            raise ModelError(
                f"the workbook unpacks to {size / 2**20:,.0f} MB in {len(parts):,} parts, and the "
                f"limit is {most // 2**20} MB in {MAX_PARTS:,}: save the table by itself, as CSV"
            )
        for part in parts:
            with packed.open(part) as file:
                xml = file.read(part.file_size)  # no more, even if the stated size is wrong
            plain.writestr(part.filename, _checked(xml) if b"sheetData" in xml else xml)
    result.seek(0)
    return result


def _checked(xml: bytes) -> bytes:
    """A sheet that calamine will read safely and whole."""
    height, width = _extent(xml)
    if height * width > MAX_CELLS:
        raise ModelError(
            f"a sheet has values as far as row {height:,} and column {width:,}, and the limit is "
            f"{MAX_CELLS:,} cells: clear those outside the table, or save it by itself, as CSV"
        )
    return _UNCALCULATED.sub(_AS_TEXT, _ERROR.sub(b't="str"', xml))


def _extent(xml: bytes) -> tuple[int, int]:
    """At least the last row and the last column that hold a value."""
    cells = _FILLED.findall(xml)
    columns = {letters for letters, _ in cells}
    height = max((int(digits or 0) for _, digits in cells), default=0)
    width = max(map(_column_number, columns), default=0)
    if b"" in columns:  # a cell that does not state its place follows the one before it
        numbers = _ROW.findall(xml)
        height = max([height, *map(int, filter(None, numbers))]) + numbers.count(b"")
        width += max(len(re.findall(_CELL, row)) for row in re.split(rb"row>", xml))
    return height, width


def _column_number(letters: bytes) -> int:
    digits = [letter - ord("A") + 1 for letter in letters.upper()[:8]]
    return sum(digit * 26**place for place, digit in enumerate(reversed(digits)))


def _rows(workbook: CalamineWorkbook, name: str) -> Rows:
    """A cell that is merged over several rows counts in each of them."""
    with _damage_explained():
        sheet = workbook.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows
