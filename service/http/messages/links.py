"""The addresses in the headers `Link` and `Location`.

A proxy may serve us under a prefix, such as /qinvert/, which it takes off every request. Few
proxies say what they took off, but a relative address keeps any prefix. Callers without a proxy
get a full address or path, because many programs use these headers without resolving them.
"""

from collections.abc import Mapping
from typing import Any

from starlette.requests import Request

# The names of the headers that proxies add begin with one of these.
_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip")


def next_page(request: Request, changes: Mapping[str, Any]) -> str:
    """The address of the same route, with `changes` made to the parameters of the request.

    For the next page of a query, the changes are its offset and its snapshot. Behind a proxy, the
    address has only the last segment of the path.
    """
    url = request.url.include_query_params(**changes)
    return f"{url.path.rpartition('/')[2]}?{url.query}" if _is_proxied(request) else str(url)


def new_sweep(request: Request, id: str) -> str:
    """The address of the sweep that `request`, a POST to /sweeps, has submitted."""
    return f"sweeps/{id}" if _is_proxied(request) else f"/sweeps/{id}"


def _is_proxied(request: Request) -> bool:
    """Proxies add a header of their own. nginx by default adds none, but speaks HTTP/1.0."""
    has_header = any(name.startswith(_PROXY_HEADERS) for name in request.headers)
    return has_header or request.scope["http_version"] == "1.0"
