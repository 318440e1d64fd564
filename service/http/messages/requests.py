"""The bodies of requests. They are read as leniently as model files, but may not name a file."""

import math
import warnings
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SkipValidation,
    StrictFloat,
)
from starlette.requests import Request

from .... import engine
from ....engine.files import parse_document
from ....engine.files.points import expand_ranges
from ....engine.files.quantities import entry
from ....engine.files.spelling import fold, number
from ....engine.files.values import Integer, Listed, Number, Section, Text, keyword
from ....engine.model.errors import ModelError
from ....inversion.laplace.invert import METHODS
from ....workflows.decisions.capacity import RTOL
from ....workflows.requests.request import TOLERANCE
from ....workflows.sweeps.ranges import Range
from ..limits import Limits, RefusedError
from .formats import ReplyFormat

# A number, or a text that may have a unit, such as "90 s".
Amount = StrictFloat | str | None


def _tolerance(default: float, description: str) -> Any:
    """A field for a tolerance.

    Its default is the object `default` itself and not a copy as a float, so that a simulation can
    tell that the caller gave none.
    """
    shown: dict[str, Any] = {"default": float(default)}
    return Field(default_factory=lambda: default, description=description, json_schema_extra=shown)


def _inline(model: object) -> object:
    """Refuse a model that is not given in the request itself, such as the name of a file."""
    if not isinstance(model, Mapping):
        raise ModelError('give the model itself, as {"queues": [...]}: the server opens no files')
    return model


def _radius(value: object) -> object:
    return math.inf if value in ("inf", "Infinity") else number(value)


def _with_ranges(at: object) -> list[Any]:
    """The points as a list, in which a range such as "0..2..0.5" is spelt out."""
    return list(expand_ranges(at if isinstance(at, list) else [at]))


class ModelRequest(Section):
    model: Annotated[Any, AfterValidator(_inline)]

    def check_queues(self, limits: Limits) -> None:
        """Refuse too many queues. This is done before the model is built, which takes time."""
        for key, items in self.model.items():
            if fold(key) == "queues" and isinstance(items, list):
                limits.check("max_queues", len(items), "queues")
            if fold(key) == "route" and isinstance(items, list):
                served = (
                    entry(stop, "serve") if isinstance(stop, Mapping) else stop for stop in items
                )
                turns = sum(len(names) if isinstance(names, list) else 1 for names in served)
                limits.check("max_queues", turns, "queues along the route")


class SolveRequest(ModelRequest):
    """Without `outputs`: the mean, deviation and three quantiles of each waiting time."""

    outputs: Any = None
    atol: Number = _tolerance(TOLERANCE, "Absolute tolerance.")
    rtol: Number = _tolerance(
        TOLERANCE, "Relative tolerance. A simulation takes 0.01 unless one is given."
    )
    method: Annotated[str, keyword("method", engine.METHODS)] = Field(
        "auto", description=f"How values are computed: {', '.join(engine.METHODS)}."
    )


class CapacityRequest(ModelRequest):
    """Give one of `quantile`, `sf` and `stat`, or none for the mean. A time may have a unit."""

    at_most: SkipValidation[float | str | dict[str, float | str]] = Field(
        description='The limit, or one for each queue by name, with "default" for the others.'
    )
    measure: Text = "sojourn_time"
    quantile: Number | None = Field(None, description="Limit this quantile, such as 0.95.")
    sf: Amount = Field(None, description="Limit the tail probability at this point.")
    stat: Text | None = Field(None, description="Limit the mean, std or var.")
    vary: Text = Field("rate_factor", description="A numeric parameter, as in a sweep.")
    queues: Listed[Text] | None = Field(None, description="By default all.")
    start: Amount = Field(None, description="The least value to try.")
    stop: Amount = Field(None, description="The largest value to try.")
    rtol: Number = _tolerance(RTOL, "The relative error of the value; 0.01 if simulated.")
    method: Annotated[str, keyword("method", engine.METHODS)] = "auto"


class StockRequest(ModelRequest):
    """Every demand takes a piece from stock, or waits for one, and orders its replacement."""

    fill_rate: SkipValidation[float | str | dict[str, float | str]] = Field(
        description='Such as 0.98, or one for each queue by name, with "default" for the others.'
    )
    method: Annotated[str, keyword("method", engine.METHODS)] = "auto"


class SweepRequest(SolveRequest):
    """As a sweep file, with the model in place of its file's name."""

    name: Text | None = Field(None, description="By default the sweep's id.")
    # These two are checked by the sweep's plan, which knows the model's parameters.
    grid: SkipValidation[dict[str, list[Any] | Range] | None] = None
    points: SkipValidation[list[dict[str, Any]] | None] = None


class InvertRequest(Section):
    formula: Text = Field(description="A Laplace transform in s, or a generating function in z.")
    kind: Text | None = Field(
        None,
        description="How to read it, in any one variable: laplace, pgf for a series in its powers, "
        "or z for a series in its negative powers. By default laplace in s, and pgf in z.",
    )
    let: dict[str, float | str] | None = Field(
        None, description="The values of its other names: numbers or formulas."
    )
    at: Annotated[list[Number], BeforeValidator(_with_ranges)] = Field(
        description='Times, or indices of coefficients; "0..2..0.5" is a range.', min_length=1
    )
    method: Annotated[str, keyword("method", METHODS)] = Field(
        "auto", description=", ".join(METHODS)
    )
    abscissa: Number | None = Field(None, description="No singularity has Re s above it.")
    radius: Annotated[float, BeforeValidator(_radius)] | None = Field(
        None, description='No singularity has |z| below it ("inf" if none), or for kind z above it.'
    )
    digits: Integer | None = Field(None, description="For arbitrary precision.")
    atol: Number | None = Field(None, description="By default 1e-8, or 10^-digits.")
    rtol: Number | None = Field(None, description="By default 1e-8, or 10^-digits.")


class QueryRequest(BaseModel):
    """Each filter may be repeated."""

    model_config = ConfigDict(extra="forbid")

    where: list[str] = Field([], examples=[["Q2.arrival_rate<=0.3"]])
    sweep: list[str] = []
    measure: list[str] = []
    queue: list[str] = []
    stat: list[str] = []
    offset: int = Field(0, ge=0, description="Records to skip.")
    limit: int | None = Field(None, ge=1, description="The most records to return.")
    snapshot: str | None = Field(None, description="As in the link to the next page.")
    format: ReplyFormat | None = Field(None, description="By default as the header Accept says.")


async def read_body(request: Request, limits: Limits) -> bytes:
    """Read the body, and stop at the limit on its size, whatever length the caller declared."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        limits.check("max_body", int(declared), "bytes in the body")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.max_body:
            raise limits.refusal("max_body", "there are too many bytes in the body")
    return bytes(body)


def parse_body(body: bytes) -> dict[str, Any]:
    """The JSON object in `body`."""
    try:
        return parse_document(body, "the body", json_only=True)
    except (ModelError, UnicodeWarning) as error:
        raise RefusedError(400, str(error)) from None


def refuse_guessed_names() -> None:
    """Make it an error if the encoding of a name in a body has to be guessed.

    For a file that is only a warning, but the caller of a server would never see it.
    """
    warnings.filterwarnings("error", category=UnicodeWarning, message="the body")
