"""The routes of the service, and how a failure becomes a status and a message.

A route only reads its request and shapes its reply. The `Backend` does the work. The docstrings of
the routes appear in the OpenAPI document.
"""

import asyncio
import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from pydantic.json_schema import models_json_schema
from starlette.requests import ClientDisconnect, HTTPConnection

from ...engine.files import ModelOptions
from ...engine.files.values import first_mistake
from ...workflows.version import __version__
from ..page import add_pages
from .access import check_caller
from .backend import Backend
from .limits import RefusedError
from .messages import links
from .messages.assumptions import assumptions, may_assume
from .messages.formats import MEDIA_TYPES, ReplyFormat, choose_format, json_to_csv, warning_header
from .messages.replies import (
    Capacity,
    Health,
    ModelReading,
    Order,
    Problem,
    Record,
    Remark,
    StockLevel,
    StoredRecord,
    StoredSweep,
    SweepStatus,
)
from .messages.requests import (
    CapacityRequest,
    InvertRequest,
    ModelRequest,
    QueryRequest,
    SolveRequest,
    StockRequest,
    SweepRequest,
    read_body,
)
from .messages.schema import FILE_BODY, components, request_body
from .messages.tables import holds_table, without_table
from .messages.uploads import Options, split_form, unused_parameters

_PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "A mistake, a missing token, or a limit passed."},
    "5XX": {"model": Problem, "description": "The store or a worker failed."},
}
_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {MEDIA_TYPES["csv"]: {}}}}


class _Json(Response):
    """For JSON that is already encoded."""

    media_type = "application/json"


class _Guard(HTTPBearer):
    """Checks the caller of each route. Its base class makes OpenAPI describe the token."""

    async def __call__(self, request: HTTPConnection) -> None:
        check_caller(request.headers, request.app.state.token)


open_routes = APIRouter()
routes = APIRouter(dependencies=[Depends(_Guard(scheme_name="token"))], responses=_PROBLEMS)


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _body(request: Request) -> bytes:
    return await read_body(request, _backend(request).limits)


async def _model_body(request: Request, options: ModelOptions) -> tuple[bytes, dict[str, str]]:
    """The body as JSON, and the headers that warn of what was left out of it or assumed."""
    body, content_type = await _body(request), request.headers.get("content-type", "")
    notes = unused_parameters(request.query_params)
    if not options.is_empty or holds_table(body, content_type):
        body, of_model = await asyncio.to_thread(without_table, body, content_type, options)
        notes += map(str, of_model)
    if may_assume(body):
        earlier = " ".join(notes)
        notes += [one for one in await asyncio.to_thread(assumptions, body) if one not in earlier]
    warning = warning_header(notes)
    return body, {"X-Warning": warning} if warning else {}


async def _records(request: Request, format: ReplyFormat | None, body: bytes) -> Response:
    """Reply with the records in `body`, which is JSON, in the format that the caller wants."""
    if choose_format(format, request.headers.get("accept", "")) == "json":
        return _Json(body)
    text = await asyncio.to_thread(json_to_csv, body)
    return Response(text, media_type=MEDIA_TYPES["csv"])


async def _decide(
    decision: str, request: Request, options: ModelOptions, format: ReplyFormat | None = "json"
) -> Response:
    """Reply to a request for one of the backend's decisions, such as "capacity"."""
    body, headers = await _model_body(request, options)
    response = await _records(request, format, await _backend(request).decide(decision, body))
    response.headers.update(headers)
    return response


@open_routes.get("/health")
async def health(request: Request) -> Health:
    """Answers at once, however busy the workers are, and needs no token."""
    computers = _backend(request).computers
    return Health(version=__version__, waiting=computers.waiting, computed=computers.finished)


@routes.post(
    "/solve",
    response_model=list[Record],
    responses=_CSV,
    openapi_extra=request_body("SolveRequest"),
)
async def solve(request: Request, options: Options, format: ReplyFormat | None = None) -> Response:
    """The records that `outputs` ask of a model. They are kept in the store."""
    body, headers = await _model_body(request, options)
    response = await _records(request, format, await _backend(request).solve(body))
    response.headers.update(headers)
    return response


@routes.post(
    "/invert",
    response_model=list[Record],
    responses=_CSV,
    openapi_extra=request_body("InvertRequest"),
)
async def invert(request: Request, format: ReplyFormat | None = None) -> Response:
    """The inverse of a Laplace transform, or the coefficients of a generating function."""
    return await _records(request, format, await _backend(request).invert(await _body(request)))


@routes.post("/capacity", response_model=Capacity, openapi_extra=request_body("CapacityRequest"))
async def capacity(request: Request, options: Options) -> Response:
    """The largest value of a parameter at which the chosen queues meet a target."""
    return await _decide("capacity", request, options)


@routes.post(
    "/stock",
    response_model=list[StockLevel],
    responses=_CSV,
    openapi_extra=request_body("StockRequest"),
)
async def stock(request: Request, options: Options, format: ReplyFormat | None = None) -> Response:
    """The least base stock of each queue that meets a fill rate."""
    return await _decide("stock", request, options, format)


@routes.post("/order", response_model=Order, openapi_extra=request_body("ModelRequest"))
async def order(request: Request, options: Options) -> Response:
    """The order of the stops with the least switch-over time. It is exact for up to 30."""
    return await _decide("order", request, options)


@routes.post("/empty-setups", response_model=Remark, openapi_extra=request_body("ModelRequest"))
async def empty_setups(request: Request, options: Options) -> Response:
    """The line with which a summary says that much set-up time leads to empty queues."""
    return await _decide("empty setups", request, options)


@routes.post("/read", openapi_extra=FILE_BODY)
async def read(request: Request, options: Options, name: str = "the model") -> ModelReading:
    """The model in a table or model file and how it was read, or where its mistake is.

    `name` is the file's. The body may also be a form with the files `model` and `changeovers`.
    """
    body, content_type = await _body(request), request.headers.get("content-type", "")
    content, options = await asyncio.to_thread(split_form, body, content_type, options)
    return await _backend(request).read(content, name, options)


@routes.get("/store/sweeps")
async def stored_sweeps(request: Request) -> list[StoredSweep]:
    """The sweeps in the store, whoever ran them; the latest first."""
    return await _backend(request).stored_sweeps()


@routes.get("/query", response_model=list[StoredRecord], responses=_CSV)
async def query(request: Request, filters: Annotated[QueryRequest, Query()]) -> Response:
    """Records from the store, also of a sweep that is still running.

    The header `X-Total-Count` counts those of all pages, and `Link` leads to the next page.
    `X-Warning` names a mistyped sweep or queue, or a file that was passed over.
    """
    format = choose_format(filters.format, request.headers.get("accept", ""))
    found = await _backend(request).query(filters.model_copy(update={"format": format}))
    headers = {"X-Total-Count": str(found.total)}
    if found.following:
        headers["Link"] = f'<{links.next_page(request, found.following)}>; rel="next"'
    if found.warning:
        headers["X-Warning"] = found.warning
    return Response(found.body, headers=headers, media_type=MEDIA_TYPES[format])


@routes.post("/sweeps", status_code=202, openapi_extra=request_body("SweepRequest"))
async def submit_sweep(request: Request, response: Response, options: Options) -> SweepStatus:
    """Queue a sweep. It computes what the store lacks, and goes on after a restart."""
    body, headers = await _model_body(request, options)
    status = await asyncio.to_thread(_backend(request).submit, body)
    response.headers.update(headers | {"Location": links.new_sweep(request, status.id)})
    return status


@routes.get("/sweeps")
def list_sweeps(request: Request) -> list[SweepStatus]:
    """The submitted sweeps, oldest first."""
    return _backend(request).jobs.statuses()


@routes.get("/sweeps/{id}")
def follow_sweep(request: Request, id: str) -> SweepStatus:
    """How far a sweep has come."""
    return _backend(request).jobs.status(id)


@routes.delete("/sweeps/{id}")
def cancel_sweep(request: Request, id: str) -> SweepStatus:
    """Stop a sweep. What it has computed stays in the store."""
    return _backend(request).jobs.cancel(id)


async def _explain(_: Request, error: Exception) -> Response:
    """Turn an exception into a status and a message. Bad input is 422, and a failed disk 503."""
    status, message = (503 if isinstance(error, OSError) else 422), str(error)
    if isinstance(error, RefusedError):
        status = error.status
    elif isinstance(error, RequestValidationError):
        message = first_mistake(error.errors())
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return _Json(json.dumps({"detail": message}), status, headers)


class _Service(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The OpenAPI description, with the schemas of the request bodies added.

        The routes read their own bodies, so FastAPI does not know those schemas.
        """
        description = super().openapi()
        bodies = (
            SolveRequest,
            CapacityRequest,
            StockRequest,
            ModelRequest,
            InvertRequest,
            SweepRequest,
        )
        _, schema = models_json_schema(
            [(body, "validation") for body in bodies], ref_template="#/components/schemas/{model}"
        )
        description["components"]["schemas"] |= components(schema["$defs"])
        return description


def create_app(backend: Backend, token: str | None) -> FastAPI:
    failures = (RefusedError, RequestValidationError, ClientDisconnect, ValueError, OSError)
    app = _Service(
        title="qinvert",
        summary="Distributions of polling models, each number with its error.",
        version=__version__,
        exception_handlers=dict.fromkeys(failures, _explain),
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,
        redoc_url=None,
    )
    app.state.backend, app.state.token = backend, token
    app.include_router(open_routes)
    app.include_router(routes)
    add_pages(app)
    return app
