"""A model's description from whatever holds one: TOML, JSON, CSV, a workbook or a DataFrame."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .documents import parse_quietly
from .quantities import in_one_unit
from .spelling import located, table
from .text import Reading, beginning, is_workbook, read_bytes

_DOCUMENTS, _TABLES = (".toml", ".json"), (".csv", ".tsv", ".xlsx")
_DOCUMENT = re.compile(r"""\A\s*(\{|//|\[\s*\{)|^[ \t]*(\[\[|(?!sep=)[\w."']+[ \t]*=)""", re.M)


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The description in a file, with the samples in the files that it names."""
    return parse_model(read_bytes(path), os.fspath(path), Path(path).parent).warned()


def parse_model(content: bytes | str, source: str, folder: Path | None = None) -> Reading:
    """From a file's bytes, or from pasted text. A mistake in a table raises a `TableError`.

    Args:
        source: what messages call it. If it ends like a file's name, that tells the format.
        folder: where files of samples are looked for. Without one, none is read.
    """
    if isinstance(content, str):
        content = content.encode(errors="replace")
    if is_table(content, source):
        from .tables import parse_table

        return parse_table(content, source, folder)
    data, notes = parse_quietly(content, source)
    with located(source):
        return Reading(in_one_unit(data, folder), notes)


def is_table(content: bytes, source: str) -> bool:
    """By the name's ending if that is a known one, and otherwise by the content."""
    name = source.lower()
    if is_workbook(content) or name.endswith(_TABLES):
        return True
    return not name.endswith(_DOCUMENTS) and not _DOCUMENT.search(beginning(content))


def describe(model: object) -> Mapping[str, Any]:
    """The description in a file or a DataFrame. Anything else must be one already."""
    if isinstance(model, str | os.PathLike):
        return read_model(model)
    if not is_frame(model):
        return table(model)
    from .tables import parse_frame

    return parse_frame(model).warned()


def is_frame(model: object) -> bool:
    """Told without importing pandas, which takes time."""
    return "pandas" in sys.modules and isinstance(model, sys.modules["pandas"].DataFrame)
