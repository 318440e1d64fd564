"""The browser page and the page of the routes. Their scripts come from installed packages."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope


def _installed(package: str) -> Path:
    """The folder of an installed package, found without the cost of importing it."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {package!r}", name=package)
    return Path(spec.origin).parent


_STATIC = Path(__file__).parent / "static"
_PLOTLY, _SWAGGER = _installed("plotly") / "package_data", _installed("fastapi_offline") / "static"

# Under this policy the browser refuses to load from other hosts, and to run inline scripts. Inline
# styles are allowed, because Plotly sets them.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'"
)
# A browser asks before it uses its copy, so an upgrade never mixes old scripts with new ones.
_FRESH = {"Cache-Control": "no-cache"}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_FRESH)
        if path.endswith(".js"):  # Windows may know another type, and modules need this one
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def add_pages(app: FastAPI) -> None:
    """Add the routes of both pages and of their files to `app`.

    The pages hold no data, so they need no token. Their links are relative, so that they also work
    behind a proxy.
    """

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        headers = _FRESH | {"Content-Security-Policy": _POLICY}
        return FileResponse(_STATIC / "index.html", headers=headers)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="qinvert: HTTP routes",
            swagger_js_url="static/swagger/swagger-ui-bundle.js",
            swagger_css_url="static/swagger/swagger-ui.css",
            swagger_favicon_url="static/icon.svg",
            swagger_ui_parameters={"validatorUrl": None},
        )

    app.mount("/static/plotly", _Files(directory=_PLOTLY))
    app.mount("/static/swagger", _Files(directory=_SWAGGER))
    app.mount("/static", _Files(directory=_STATIC))
