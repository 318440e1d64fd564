"""Texts that would take their parser minutes never reach it."""

import json
import tomllib

import pytest

import qinvert as qi
from qinvert.engine.files import parse_document

QUEUE = "service = 1\nswitchover = 1\narrival_rate = 0\n"
INLINE = '{ name = "]}", service = { dist = "erlang" } }, # ]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a" + ".a" * 50_000 + " = 1", "32 dotted parts"),
        ("\n[a" + " . 'b.c' . \"d\"" * 25_000 + "]", "line 2 has more than 32"),
        (f"[[queues]]\n{QUEUE}" * 2002, "limit of 2,000"),
        (f"[[ model.Queues ]]\r\n{QUEUE}" * 2002, "limit of 2,000"),
        (f"queues = [{INLINE * 2001}]", "limit of 2,000"),
        (json.dumps({"queues": [{"service": {}}] * 2001}), "limit of 2,000"),
    ],
    ids=lambda text: text[:20],
)
def test_refused_unparsed(monkeypatch, text, message):
    for parser in (json, tomllib):
        monkeypatch.setattr(parser, "loads", lambda *_, **__: pytest.fail("it was parsed"))
    with pytest.raises(qi.ModelError, match=message):
        parse_document(text.encode(), "big")


@pytest.mark.parametrize(
    "text",
    [
        f"# {'.' * 99}\n" + f"[[queues]]\n# [[queues]]\n{QUEUE}" * 2000,
        f"queues = [{INLINE * 2000}]\npoints = [{'{},' * 3000}]",
    ],
    ids=["headers", "inline"],
)
def test_the_limit_itself_is_allowed(text):
    assert len(parse_document(text.encode(), "big")["queues"]) == 2000
