"""`Link` and `Location`, for a caller whose proxy takes a prefix off every path."""

from urllib.parse import urljoin

import pytest
from server import Server
from starlette.requests import Request
from sweeps import mm1

from qinvert.service.http.messages import links

PUBLIC = "https://example.org/apps/qinvert/"


def test_addresses_keep_the_prefix_of_a_proxy_and_are_whole_without_one(tmp_path):
    with Server(tmp_path) as server:

        def through_proxy(method, address, **options):
            assert address.startswith(PUBLIC)
            path = "/" + address.removeprefix(PUBLIC)
            return server.request(method, path, headers={"X-Forwarded-For": "::1"}, **options)

        posted = through_proxy("POST", PUBLIC + "sweeps", json=mm1([0.4, 0.5]))
        id = posted.json()["id"]
        status = through_proxy("GET", urljoin(PUBLIC + "sweeps", posted.headers["location"]))
        assert status.json()["id"] == id
        server.finish(id)

        first = through_proxy("GET", PUBLIC + "query?limit=3")
        second = through_proxy("GET", urljoin(PUBLIC + "query?limit=3", first.links["next"]["url"]))
        assert first.json() + second.json() == server.get("/query").json()

        direct = server.get("/query?limit=3").links["next"]["url"]
        assert direct.startswith(str(server.base_url.join("/query?")))


@pytest.mark.parametrize(
    ("version", "headers", "address"),
    [("1.1", [], "/sweeps/7"), ("1.0", [], "sweeps/7"), ("1.1", [(b"via", b"1.1 a")], "sweeps/7")],
)
def test_the_signs_of_a_proxy(version, headers, address):
    request = Request({"type": "http", "http_version": version, "headers": headers})
    assert links.new_sweep(request, "7") == address
