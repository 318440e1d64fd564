"""Reading from a workbook's XML what calamine, the library that reads its values, leaves out.

That is the number formats of the cells, their errors, and whether their formulas were ever
calculated. openpyxl gives formats, but it is many times slower on a long log, and it refuses a
whole workbook for a flaw in a font or a fill.

A workbook is a zip archive, and its *parts* are the XML files in it. A *look* is what a number
format adds to the meaning of a value; see `looks`.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from .looks import BUILT_IN_FORMATS, look_of

Place = tuple[int, int]  # a row and a column, from 1

_DIGITS = "0123456789"


class SheetMarkup:
    """One pass over the `xml` of a sheet, whose styles have these `looks`.

    Attributes
    ----------
    height, width : int
        The last row and the last column that hold anything.
    looks : dict
        By place, the look of each cell whose format has a meaning.
    formulas : dict
        By place, whether the formula there has a saved text, which may rightly be empty.
    errors : dict
        By place, an error such as "#DIV/0!".
    """

    def __init__(self, xml: bytes, looks: Sequence[str]) -> None:
        self.height = self.width = 0
        self.looks: dict[Place, str] = {}
        self.formulas: dict[Place, bool] = {}
        self.errors: dict[Place, str] = {}
        self._styles = {str(style): look for style, look in enumerate(looks) if look}
        self._row = self._column = 0
        self._cell: dict[str, str] | None = None
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.Parse(xml, True)
        del self._parser

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle an opening tag: c is a cell, v its value, f its formula and is its inline text."""
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            name = attributes.get("r")  # such as "B7"
            if name:
                letters = name.rstrip(_DIGITS)
                self._row, self._column = int(name[len(letters) :]), _column_number(letters)
            else:  # a cell that does not state its place follows the one before it
                self._column += 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            self._cell = None
        elif tag in ("v", "f", "is"):
            if self._cell is not None:
                self._content(tag, self._cell)
        elif tag == "extLst":  # formulas in there belong to validations and the like
            self._cell = None

    def _content(self, tag: str, cell: dict[str, str]) -> None:
        """Record the current cell, whose attributes are `cell`: s is its style and t its type."""
        place = row, column = self._row, self._column
        if row > self.height:
            self.height = row
        if column > self.width:
            self.width = column
        if self._styles:
            style = cell.get("s", "0")
            if style in self._styles:
                self.looks[place] = self._styles[style]
        if tag == "f":
            self.formulas[place] = False
            return
        kind = cell.get("t")
        if kind == "e":
            self.errors[place] = "#N/A"
            self._parser.CharacterDataHandler = self._error_text
        elif kind in ("str", "inlineStr") and place in self.formulas:
            self.formulas[place] = True

    def _error_text(self, text: str) -> None:
        """Replace the provisional "#N/A" of the latest error cell by the cell's own text."""
        if text.startswith("#"):
            self.errors[next(reversed(self.errors))] = text
        self._parser.CharacterDataHandler = None


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,8}", letters):
        raise ValueError(f"{letters[:20]!r} is not a column")
    digits = [ord(letter) - ord("A") + 1 for letter in letters.upper()]
    return sum(digit * 26**place for place, digit in enumerate(reversed(digits)))


def style_looks(parts: Mapping[str, bytes]) -> list[str]:
    """The look of each style of cell, in the workbook that has these `parts`."""
    codes = dict(BUILT_IN_FORMATS)
    for entry in _elements(parts, "xl/styles.xml", "{*}numFmts/{*}numFmt"):
        codes[entry.get("numFmtId", "")] = entry.get("formatCode", "")[:255]
    styles = _elements(parts, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return [look_of(codes.get(style.get("numFmtId", "0"), "")) for style in styles]


def sheet_parts(parts: Mapping[str, bytes]) -> dict[str, str]:
    """By the name of each sheet, the name of the part that holds it, in lower case."""
    links = _elements(parts, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    found = {}
    for sheet in _elements(parts, "xl/workbook.xml", "{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(link, "")
        path = target if target.startswith("xl/") else posixpath.join("xl", target)
        found[sheet.get("name", "")] = posixpath.normpath(path).lstrip("/")
    return found


def awaits_calculation(parts: Mapping[str, bytes]) -> bool:
    """Whether the writer of the workbook left it to a spreadsheet to calculate the formulas."""
    return any(
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcCompleted") in ("0", "false")
        for settings in _elements(parts, "xl/workbook.xml", "{*}calcPr")
    )


def _elements(parts: Mapping[str, bytes], name: str, path: str) -> Iterator[ElementTree.Element]:
    if name in parts:
        yield from ElementTree.fromstring(parts[name].lstrip()).iterfind(path)
