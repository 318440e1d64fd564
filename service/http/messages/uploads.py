"""How a model is to be read: the options in a request's address, and a matrix sent beside it.

The matrix has the set-up time from each product to each other one, and is called `changeovers`.
"""

from collections.abc import Iterable
from dataclasses import replace
from email.parser import BytesParser
from typing import Annotated, cast

from fastapi import Depends, Query

from ....engine.files import ModelOptions
from ....engine.files.calendar import parse_hours
from ....engine.files.spelling import Words
from ....engine.model.errors import ModelError
from ....inversion.hints import likely_spelling

# The query parameters of the routes that compute from a model.
_PARAMETERS = ("unit", "hours_per", "skip_empty", "idle_resets", "changeovers", "format")
_SPELLINGS = Words("query parameter", _PARAMETERS, {"time_unit": "unit"})


async def _options(
    unit: Annotated[str | None, Query(description="The model is converted to this.")] = None,
    hours_per: Annotated[list[str] | None, Query(description="Such as week=80.")] = None,
    skip_empty: Annotated[bool | None, Query(description="In place of the model's own.")] = None,
    idle_resets: Annotated[bool | None, Query(description="In place of the model's own.")] = None,
    changeovers: Annotated[
        str | None, Query(description="The sheet of a workbook that has a from-to matrix.")
    ] = None,
) -> ModelOptions:
    hours = parse_hours(hours_per or ()) or None
    return ModelOptions(unit, hours, skip_empty, idle_resets, changeovers)


Options = Annotated[ModelOptions, Depends(_options)]


def unused_parameters(names: Iterable[str]) -> list[str]:
    """Return a warning for each query parameter that is not known, and refuse a misspelt one.

    Without the option that was meant, the answer would be for another model. Any other parameter
    may be the caller's own, such as one that defeats a cache.
    """
    unknown = [name[:100] for name in names if name not in _PARAMETERS]
    for name in unknown:
        meant = _SPELLINGS.get(name) or likely_spelling(name, _PARAMETERS)
        if meant:
            raise ModelError(f"unknown query parameter {name!r}: did you mean {meant!r}?")
    return [f"the query parameter {name!r} is not used" for name in unknown]


def split_form(body: bytes, content_type: str, options: ModelOptions) -> tuple[bytes, ModelOptions]:
    """The model's file and its options. A form has the files `model` and `changeovers`."""
    if not content_type.lower().startswith("multipart/form-data"):
        return body, options
    form = BytesParser().parsebytes(f"Content-Type: {content_type}\r\n\r\n".encode() + body)
    files = {
        part.get_param("name", header="content-disposition"): part.get_payload(decode=True)
        for part in form.walk()
        if not part.is_multipart()
    }
    if "model" not in files or not files.keys() <= {"model", "changeovers"}:
        raise ModelError("a form must have the file 'model', and may have the file 'changeovers'")
    matrix = files.get("changeovers", options.changeovers)
    return cast(bytes, files["model"]), replace(options, changeovers=matrix)
