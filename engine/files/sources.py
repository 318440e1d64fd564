"""Getting a model's description from any source: TOML, JSON, CSV, a workbook or a DataFrame.

This module tells the format, calls its reader and applies the user's `ModelOptions`. The result is
a description, that is, the model as plain data, from which `models` builds a `System`.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model.errors import ModelError
from ..model.system import SWITCHES
from .documents import parse_quietly
from .kinds import truth
from .models import clean_model
from .options import NO_OPTIONS, ModelOptions
from .quantities import Quantities, read_quantities
from .spelling import fold, located, table
from .text import Reading, beginning, is_workbook, read_bytes
from .units import UNITS, Units

_DOCUMENTS, _TABLES = (".toml", ".json"), (".csv", ".tsv", ".xlsx")
# Matches the opening of JSON, or a line of TOML. Excel's line "sep=;" only looks like TOML.
_DOCUMENT = re.compile(r"""\A\s*(\{|//|\[\s*\{)|^[ \t]*(\[\[|(?!sep=)[\w."']+[ \t]*=)""", re.M)


def read_model(path: str | os.PathLike[str], options: ModelOptions = NO_OPTIONS) -> dict[str, Any]:
    """The description in a file, with the samples in the files that it names."""
    return read_source(path, options).warned()


def parse_model(
    content: bytes | str,
    source: str,
    folder: Path | None = None,
    options: ModelOptions = NO_OPTIONS,
) -> Reading:
    """Read a model from a file's bytes, or from pasted text.

    Parameters
    ----------
    content : bytes or str
        TOML, JSON, CSV or a workbook.
    source : str
        The name of the content in messages. A known file extension determines the format.
    folder : Path, optional
        Where files of samples are looked for. Without one, none is read.
    options : ModelOptions, optional
        What the user has said about the model from outside it.

    Returns
    -------
    Reading
        The description and its warnings. A mistake in a table raises a `TableError`.
    """
    if isinstance(content, str):
        content = content.encode(errors="replace")
    if is_table(content, source):
        from .tables import parse_table

        reading = parse_table(content, source, folder, options)
    else:
        document = parse_quietly(content, source)
        with located(source):
            reading = read_quantities(document.description, folder, options.hours_per)
        reading = reading._replace(notes=document.notes + reading.notes)
        reading = _with_matrix(reading, options, may_read_files=folder is not None)
    with located(source):
        return _with_options(reading, options)


def _with_matrix(reading: Reading, options: ModelOptions, *, may_read_files: bool) -> Reading:
    """Add the changeover matrix that `options` name, if any, to a model that is not a table."""
    if options.changeovers is None:
        return reading
    from .tables.changeovers import choose_matrix, document_with_matrix

    matrix = choose_matrix(options, [], may_read_files=may_read_files)
    return document_with_matrix(reading, matrix) if matrix else reading


def _with_options(reading: Reading, options: ModelOptions) -> Reading:
    """The model in the unit that `options` ask for, and with their switches in place of its own."""
    given = {key: getattr(options, key) for key in SWITCHES if getattr(options, key) is not None}
    if truth(given.get("skip_empty")) is False:
        given.setdefault("idle_resets", False)
    replaced = set(map(fold, given))
    kept = {key: x for key, x in reading.description.items() if fold(str(key)) not in replaced}
    return _in_unit(reading._replace(description=given | kept), options.time_unit)


def _in_unit(reading: Reading, time_unit: str | None) -> Reading:
    """Convert all times and rates of the model to `time_unit`, unless that is None."""
    if time_unit is None:
        return reading
    target, own = UNITS.find(time_unit), reading.description.get("time_unit")
    if own is None:
        raise ModelError(
            f"the model has no unit, so it cannot be converted to {target}: state its own, as in "
            'time_unit = "min", or in a table by titles such as "Set-up time (min)"'
        )
    if own == target:
        return reading
    units = Units(target, hours_per=own.hours_per, rate_unit=own.rate_unit, bare_unit=own)
    converted = Quantities(units).model(clean_model(reading.description))
    earlier = " ".join(map(str, reading.notes))
    notes = reading.notes + [note for note in converted.notes if str(note) not in earlier]
    return Reading(converted.description, notes, reading.origin)


def is_table(content: bytes, source: str) -> bool:
    """Whether this is a table rather than TOML or JSON, by the extension or else the content."""
    name = source.lower()
    if is_workbook(content) or name.endswith(_TABLES):
        return True
    return not name.endswith(_DOCUMENTS) and not _DOCUMENT.search(beginning(content))


def describe(model: object, options: ModelOptions = NO_OPTIONS) -> Mapping[str, Any]:
    """Return the description of a model, and issue the warnings.

    `model` is the path of a file, a DataFrame, or a description already.
    """
    if options.is_empty and not (isinstance(model, str | os.PathLike) or is_frame(model)):
        return table(model)
    return read_source(model, options).warned()


def read_source(model: object, options: ModelOptions = NO_OPTIONS) -> Reading:
    """Read like `describe`, but return a `Reading`, with the origin and the unissued warnings."""
    if isinstance(model, str | os.PathLike):
        return parse_model(read_bytes(model), os.fspath(model), Path(model).parent, options)
    if is_frame(model):
        from .tables import parse_frame

        return _with_options(parse_frame(model, options), options)
    reading = read_quantities(table(model), None, options.hours_per)
    return _with_options(_with_matrix(reading, options, may_read_files=True), options)


def is_frame(model: object) -> bool:
    """Whether `model` is a DataFrame. This avoids importing pandas, which is slow."""
    return "pandas" in sys.modules and isinstance(model, sys.modules["pandas"].DataFrame)
