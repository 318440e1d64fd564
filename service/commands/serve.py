"""`qinvert serve`: the workflows over HTTP."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ...workflows.extras import extra
from ..http.limits import Limits

DEFAULT_WORKERS = min(max(os.cpu_count() or 1, 2), 4)


def _limit(help: str, least: float = 1) -> Any:
    return typer.Option(metavar="N", min=least, help=help)


def serve(
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where results are kept.")],
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="With 0, any free port.")
    ] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(metavar="TEXT", envvar="QINVERT_TOKEN", help="What callers must send."),
    ] = None,
    workers: Annotated[int, _limit("Processes that compute answers.")] = DEFAULT_WORKERS,
    max_body: Annotated[int, _limit("Bytes in a request.")] = Limits.max_body,
    max_queues: Annotated[int, _limit("Queues in a model.")] = Limits.max_queues,
    max_points: Annotated[int, _limit("Values asked of a model or formula.")] = Limits.max_points,
    max_grid: Annotated[int, _limit("Points of a sweep's grid.")] = Limits.max_grid,
    max_sweep_records: Annotated[int, _limit("Records of a sweep.")] = Limits.max_sweep_records,
    max_page: Annotated[int, _limit("Records in the answer to a query.")] = Limits.max_page,
    max_seconds: Annotated[float, _limit("Time for one answer.", 0.001)] = Limits.max_seconds,
    max_sweep_seconds: Annotated[
        float, _limit("Time for one sweep.", 0.001)
    ] = Limits.max_sweep_seconds,
) -> None:
    """Serve a page for the browser, and routes for programs.

    The page is at /. The routes are described at /docs and /openapi.json.

    \b
    Examples:
      qinvert serve --store results --port 8000
      curl localhost:8000/invert --json '{"formula": "1/(s+1)", "at": [1, 2]}'
    """
    with extra("serve"):
        from ..http.server import run

    limits = Limits(
        max_body=max_body,
        max_queues=max_queues,
        max_points=max_points,
        max_grid=max_grid,
        max_sweep_records=max_sweep_records,
        max_page=max_page,
        max_seconds=max_seconds,
        max_sweep_seconds=max_sweep_seconds,
    )
    run(store, host=host, port=port, token=token, workers=workers, limits=limits)
