"""Reading files, and decoding them from whatever encoding an editor or a spreadsheet used.

This module also defines `Reading`, the result that the readers of all formats return.
"""

import codecs
import json
import locale
import os
from pathlib import Path
from typing import Any, NamedTuple

from ...inversion.caller import warn_caller
from ..model.errors import ModelError

MAX_BYTES = 64 * 2**20

# The first bytes of an .xlsx workbook, and of an .xls workbook or one with a password.
ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, as its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Origin(NamedTuple):
    """Where the parts of a model were found, so that the user can check the reading.

    Attributes
    ----------
    place : str
        The sheet and the rows of a table.
    columns : tuple of tuple of str
        For each column that was used: its letters, its title, and what it was read as.
    logs : tuple of str
        For each time that was taken from a log, the file and the rows.
    left_out : tuple of str
        Every row, column and sheet that was not used, with the reason.
    changeovers : str
        Where the matrix of changeover times stood, if one was used.
    matrices : tuple of str
        The sheets that look like such a matrix.
    rows : tuple of int
        For each queue of a table, the number of its row.
    """

    place: str = ""
    columns: tuple[tuple[str, str, str], ...] = ()
    logs: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    changeovers: str = ""
    matrices: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()


class Reading(NamedTuple):
    """The result of reading a file.

    Attributes
    ----------
    description : dict
        The contents, as plain data.
    notes : list of Warning
        Warnings for the user, which have not been issued yet.
    origin : Origin
        Where the parts of the description were found.
    """

    description: dict[str, Any]
    notes: list[Warning]
    origin: Origin = Origin()

    def warned(self) -> dict[str, Any]:
        """Issue each note as a warning, and return the description."""
        for note in self.notes:
            warn_caller(note)
        return self.description


def find_file(name: object, folder: Path) -> Path:
    """Return the path of an existing file, whose `name` is absolute or relative to `folder`."""
    if not isinstance(name, str | os.PathLike) or not str(name).strip():
        raise ModelError(f"the name of a file must be a text in quotes, not {name!r}")
    typed = os.path.expanduser(str(name).strip())  # noqa: PTH111  (which never raises)
    for path in (folder / typed, folder / typed.replace("\\", "/")):  # as written on Windows
        if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
            return path
    raise ModelError(f"there is no file {path} (a path starts at the file in which it stands)")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a file, but at most one byte beyond the limit, so that `check_size` can refuse it."""
    with Path(path).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def check_size(content: bytes) -> None:
    if len(content) > MAX_BYTES:
        raise ModelError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MB")


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_OFFICE))


def beginning(content: bytes) -> str:
    """Decode the first 64 kB, which is enough to recognise the format."""
    return content[: 2**16].decode(_encoding(content), "replace").lstrip("\ufeff")


def _encoding(content: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    return json.detect_encoding(content)  # tells UTF-16 and UTF-32 by their zero bytes


def decode(content: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding is a guess."""
    check_size(content)
    encoding = _encoding(content)
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise ModelError(f"not text in {encoding}: {error.reason}; save it as UTF-8") from None
        text, guessed = _decode_lines(content), True
    if "\0" in text:
        raise ModelError("this is not a text file, as it holds the code NUL")
    for end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(end, "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise ModelError("it is empty")
    return text, guessed


def guess_warning(source: str) -> Warning:
    """Return the warning for a file whose non-ASCII names depend on a guessed encoding."""
    return UnicodeWarning(
        f"{source} is not UTF-8 and was read as {_code_page()}; "
        "if a name looks wrong, save the file as UTF-8"
    )


def _decode_lines(content: bytes) -> str:
    """Decode text that is not all UTF-8.

    Each line is decoded by itself, so that one line pasted in another encoding does not garble the
    others.
    """
    code_page = _code_page()
    if content.decode(errors="ignore").isascii():  # no line is in UTF-8
        return content.decode(code_page, "replace")
    return "".join(_decode_line(line, code_page) for line in content.splitlines(keepends=True))


def _decode_line(line: bytes, code_page: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace")


def _code_page() -> str:
    """Return this machine's encoding, or that of Western Europe if it is UTF-8 or ASCII."""
    name = codecs.lookup(locale.getencoding()).name
    return "cp1252" if name in ("utf-8", "ascii") else name
