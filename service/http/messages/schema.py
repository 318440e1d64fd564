"""The parts of the OpenAPI description that pydantic cannot derive, and examples.

Requests hold a model as free JSON, which the readers of model files check. Its schema is built here
from the same tables of keys (`engine.model.keys`) and of laws that those readers use.
"""

from collections.abc import Mapping
from typing import Any

from ....engine.files.times import LISTS, SPELLINGS, SPREADS
from ....engine.files.units import UNITS
from ....engine.model.batch import BATCH_KEYS
from ....engine.model.keys import Key, Kind
from ....engine.model.queue import QUEUE_KEYS
from ....engine.model.stop import STOP_KEYS
from ....engine.model.system import SWITCHES
from ....engine.transforms.measures import MEASURES
from ....workflows.requests.request import PLAIN_STATS, POINT_STATS

Schema = dict[str, Any]

_NUMBER = {
    "type": ["number", "string"],
    "description": 'A number, or a text such as "3/5". In a model also "90 s" or "4/h".',
}
_TABLE = {"type": "string", "title": "Table", "description": "CSV, with a row for each queue."}
_BESIDE_A_TABLE = {
    **{
        name: {"type": "boolean", "description": "For a model that is a table."}
        for name in SWITCHES
    },
    "changeovers": {"type": "string", "description": "For a table: a from-to matrix, as CSV."},
}
_VECTOR = {"type": "array", "items": _NUMBER}
_MATRIX = {"type": "array", "items": _VECTOR}
# The schema of a law's key, by how deeply its lists are nested.
_BY_DEPTH = (_NUMBER, _VECTOR, _MATRIX)


def _object(title: str, properties: Schema, required: list[str]) -> Schema:
    closed = {"type": "object", "additionalProperties": False}
    return closed | {"title": title, "properties": properties, "required": required}


def _law(dist: str, keys: tuple[str, ...]) -> Schema:
    """The schema of the law `dist`, as described by one of its sets of `keys`."""
    properties = {key: _BY_DEPTH[LISTS.get(key, 0)] for key in (*keys, "shift")}
    return _object(dist, {"dist": {"const": dist}, **properties}, ["dist", *keys])


def _by_spread(key: str) -> Schema:
    """The schema of a time without a `dist`: a mean, and the spread `key`, such as "cv"."""
    properties = dict.fromkeys(["mean", key, "shift"], _NUMBER)
    return _object(f"mean and {key}", properties, ["mean", key])


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


_RATES = {
    "type": "object",
    "description": "A rate for each period V1, S1, V2, ..., and `default` for the others.",
    "additionalProperties": _NUMBER,
}
_NAMES = [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]
_OF_KIND: dict[Kind, Schema] = {
    Kind.NAME: {"type": "string"},
    Kind.WORD: {},
    Kind.SWITCH: {"type": "boolean"},
    Kind.COUNT: {"type": "integer", "minimum": 1},
    Kind.AMOUNT: _NUMBER,
    Kind.TIME: _ref("Time"),
    Kind.TIME_BY_QUEUE: {"type": "object", "additionalProperties": _ref("Time")},
    Kind.RATES: {"anyOf": [_NUMBER, _RATES]},
    Kind.BATCH: {"anyOf": [_NUMBER, *(_law(dist, keys) for dist, keys in BATCH_KEYS.items())]},
    Kind.QUEUES: {"anyOf": _NAMES},
}


def _property(key: Key) -> Schema:
    schema = _OF_KIND[key.kind] | {"description": key.meaning}
    if key.choices:
        schema["enum"] = list(key.choices)
    if key.default is not None:
        schema["default"] = key.default
    return schema


def _part(title: str, keys: Mapping[str, Key]) -> Schema:
    """A queue or a stop."""
    properties = {name: _property(key) for name, key in keys.items()}
    return _object(title, properties, [name for name, key in keys.items() if key.required])


def _time() -> Schema:
    """Return the schema of a time, with every law that has been registered so far."""
    laws = [_law(dist, keys) for dist in SPELLINGS for keys in SPELLINGS[dist]]
    return {"anyOf": [_NUMBER, _VECTOR, *map(_by_spread, SPREADS), *laws]}


_OUTPUT = {
    "measure": {
        "type": "string",
        "default": "waiting_time",
        "description": f"{', '.join(MEASURES)}; with a period, as in waiting_time@V2.",
    },
    "queues": {"type": "array", "items": {"type": "string"}, "description": "By default all."},
    "stats": {"type": "array", "items": {"enum": list(PLAIN_STATS)}},
    **dict.fromkeys(
        POINT_STATS, _VECTOR | {"description": 'Points, such as 2, "3 h" or "0..2..0.5".'}
    ),
}
_SCHEMAS: dict[str, Schema] = {
    "Output": _object("Output", _OUTPUT, []),
    "Queue": _part("Queue", QUEUE_KEYS),
    "Stop": {"anyOf": [*_NAMES, _part("Stop", STOP_KEYS)]},
    "Model": _object(
        "Model",
        {
            "time_unit": {"enum": list(UNITS)},
            "rate_unit": {"enum": list(UNITS), "description": "Rates are reported per this unit."},
            "hours_per": _object("Calendar", dict.fromkeys(["shift", "day", "week"], _NUMBER), []),
            **{name: _property(key) for name, key in SWITCHES.items()},
            "queues": {"type": "array", "items": _ref("Queue")},
            "route": {"type": "array", "items": _ref("Stop")},
        },
        ["queues"],
    ),
}

_EXPONENTIAL = {"dist": "exponential", "mean": 1.0}
_TIMES = {"service": _EXPONENTIAL, "switchover": _EXPONENTIAL}
_MODEL = {
    "queues": [
        {"name": "Q1", **_TIMES, "arrival_rate": {"default": 0.5, "V2": 0.0}},
        {"name": "Q2", **_TIMES, "arrival_rate": 0.5},
    ]
}
EXAMPLES: dict[str, dict[str, Any]] = {
    "SolveRequest": {
        "model": _MODEL,
        "outputs": [
            {"measure": "waiting_time", "stats": ["mean"], "sf": [1, 5, 20]},
            {"measure": "queue_length", "queues": ["Q2"], "pmf": [0, 1, 2]},
        ],
    },
    "CapacityRequest": {"model": _MODEL, "quantile": 0.95, "at_most": 30},
    "StockRequest": {"model": _MODEL, "fill_rate": 0.98},
    "ModelRequest": {"model": _MODEL},
    "InvertRequest": {"formula": "1/(s+1)", "at": [1, 2]},
    "SweepRequest": {
        "name": "rates",
        "model": _MODEL,
        "grid": {"Q2.arrival_rate": {"start": 0.1, "stop": 0.5, "num": 5}},
        "outputs": [{"measure": "waiting_time", "stats": ["mean"], "quantile": [0.99]}],
    },
}
_FILE = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}}


def request_body(name: str) -> Schema:
    """Return the OpenAPI entry for an operation whose body has the schema of this name."""
    content = {"schema": _ref(name), "example": EXAMPLES[name]}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def components(schemas: dict[str, Schema]) -> dict[str, Schema]:
    """Complete pydantic's `schemas` with those of models and outputs, which it cannot derive."""
    for schema in schemas.values():
        if "model" in schema.get("properties", ()):
            schema["properties"]["model"] = {"anyOf": [_ref("Model"), _TABLE]}
            schema["properties"] |= _BESIDE_A_TABLE
        if "outputs" in schema.get("properties", ()):
            schema["properties"]["outputs"] = {"type": "array", "items": _ref("Output")}
    return schemas | _SCHEMAS | {"Time": _time()}
