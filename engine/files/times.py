"""A service or switch-over time in a file: a number, a list of samples, or a table of keys."""

from collections.abc import Callable, Mapping
from typing import Any

from ..model import laws
from ..model.errors import ModelError
from ..model.laws import LAWS, AtomsForm, Law
from ..model.laws.base import SPREADS as SPREADS
from ..model.laws.registry import LISTS as LISTS
from ..model.laws.registry import SPELLINGS as SPELLINGS
from ..model.laws.tables import dist_of as dist_of
from ..model.laws.tables import require_dist
from .spelling import Words, fold, number

MOST_STORED = 1000  # samples of a time
TIMES = ("service", "switchover", "setup")

Dump = Callable[[Law], dict[str, Any]]


_DISTS = Words("dist", LAWS)
_KEYS = {
    dist: Words(f"{dist} key", ["dist", *(key for keys in spellings for key in keys), "shift"])
    for dist, spellings in SPELLINGS.items()
}
_PLAIN_KEYS = Words("key", ["dist", "mean", *SPREADS, "samples", "shift"])


def clean_time(data: object) -> Any:
    """`data` with its keywords properly spelt and its numbers as numbers."""
    if laws.is_scipy(data):
        data = laws.from_scipy(data)
    if isinstance(data, Law):
        return dump_time(data)
    if isinstance(data, list | tuple) or getattr(data, "ndim", 0) > 0:
        data = {"samples": data}
    if not isinstance(data, Mapping):
        return number(data, "a time without a dist")
    if "sha256" in data:
        raise ModelError(
            f"a store keeps only the digest of more than {MOST_STORED:,} samples: give them again"
        )
    named = [value for key, value in data.items() if fold(str(key)) == "dist"]
    dist = _DISTS.find(named[0]) if named else None
    given = _KEYS[dist].table(data) if dist else _without_dist(data)
    return {key: dist if key == "dist" else _numbers(value, key) for key, value in given.items()}


def _without_dist(data: Mapping[Any, Any]) -> dict[str, Any]:
    """A mean with a spread, or samples."""
    require_dist({_PLAIN_KEYS.get(key) for key in data})
    return _PLAIN_KEYS.table(data)


def _numbers(value: object, key: str, depth: int = 2) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not (depth and isinstance(value, list | tuple)):
        return number(value, key)
    if set(map(type, value)) <= {float}:  # a million, at once
        return list(value)
    return [_numbers(item, key, depth - 1) for item in value]


def build_time(data: Any) -> Law:
    """The law of a time that `clean_time` has seen."""
    return laws.law_of_table(data) if isinstance(data, dict) else laws.Deterministic(data)


def dump_time(law: Law) -> dict[str, Any]:
    """The table that describes `law`."""
    keys = [*law.parameters(), *["shift"] * bool(law.shift)]
    return {"dist": law.dist} | {key: _numbers(getattr(law, key), key) for key in keys}


def brief_time(law: Law) -> dict[str, Any]:
    """The same, with a digest for a long list, which a store would repeat at every sweep point."""
    form = law.form
    count = len(getattr(law, "samples", getattr(law, "values", ())))
    if count <= MOST_STORED or not isinstance(form, AtomsForm):
        return dump_time(law)
    return {"dist": law.dist, "count": count, "sha256": form.digest}
