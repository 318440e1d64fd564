"""Who may call: anyone with the token, or without one, only programs on this machine."""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers

from .limits import RefusedError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_host(host: str, token: str | None) -> None:
    """Raises `ValueError` unless it is safe to listen on `host`."""
    if token is not None and not (token.isascii() and token.isprintable() and token.strip()):
        raise ValueError("the token must be printable ASCII, and not empty")
    if token is None and not is_loopback(host):
        raise ValueError(
            f"listening on {host!r} lets other machines in, and needs a token: "
            "set QINVERT_TOKEN or give --token"
        )


def check_caller(headers: Headers, token: str | None) -> None:
    """Raises `RefusedError` unless a request with these headers may be served."""
    if token is not None:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        same = hmac.compare_digest(given.strip().encode(), token.strip().encode())
        if not same or scheme.lower() != "bearer":
            raise RefusedError(401, "send the server's token as 'Authorization: Bearer TOKEN'")
        return
    # Another site's page in the user's browser can reach loopback too. Its requests are told apart
    # by their headers Origin and Host, which the browser sets.
    host = headers.get("host", "localhost")
    origin = headers.get("origin", f"http://{host}")
    name = re.sub(r":\d*$", "", host).strip("[]")
    if origin != f"http://{host}" or not is_loopback(name):
        raise RefusedError(
            403, "a server without a token answers only to localhost, and to no other site's pages"
        )
