"""A service or switch-over time in a file: a number, or a table with `dist` and its keys."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..model import checks
from ..model.errors import ModelError
from ..model.laws import LAWS, MAX_SHAPE, Deterministic, Exponential, Gamma, Hyperexponential, Law
from .spelling import Words, fold, number


def _exponential(rate: float) -> Law:
    if not checks.amount(rate, "rate"):
        raise ModelError("rate must be positive")
    return Exponential(1 / rate)


def _gamma(mean: float, scv: float) -> Law:
    return Gamma(1 / _scv(scv, 1 / MAX_SHAPE, 'a constant time is dist = "deterministic"'), mean)


def _hyperexponential(mean: float, scv: float) -> Law:
    """Two phases with balanced means: each contributes half of the mean."""
    mean, scv = checks.amount(mean, "mean"), _scv(scv, 1, 'for less, use dist = "gamma"')
    rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
    probs = (1 - rare, rare)
    return Hyperexponential(probs, [mean / (2 * prob) for prob in probs])


def _scv(value: float, least: float, mend: str) -> float:
    scv = checks.number(value, "scv")
    if not least <= scv <= MAX_SHAPE:
        hint = f": {mend}" if scv < least else ""
        raise ModelError(f"scv must lie between {least:g} and {MAX_SHAPE:g}, but is {scv:g}{hint}")
    return scv


# For each `dist`, the sets of keys that describe it, and what makes the law from each.
SPELLINGS: dict[str, dict[tuple[str, ...], Callable[..., Law]]] = {
    dist: {tuple(field.name for field in fields(law)): law}  # type: ignore[arg-type]
    for dist, law in LAWS.items()
}
SPELLINGS["exponential"]["rate",] = _exponential
SPELLINGS["gamma"]["mean", "scv"] = _gamma
SPELLINGS["hyperexponential"]["mean", "scv"] = _hyperexponential

_DISTS = Words("dist", LAWS)
_KEYS = {
    dist: Words(f"{dist} key", ["dist", *(key for keys in spellings for key in keys)])
    for dist, spellings in SPELLINGS.items()
}


def clean_time(data: object) -> Any:
    """`data` with its keywords properly spelt and its numbers as numbers."""
    if isinstance(data, Law):
        return dump_time(data)
    if not isinstance(data, Mapping):
        return number(data, "a time without a dist")
    named = [value for key, value in data.items() if fold(str(key)) == "dist"]
    if not named:
        raise ModelError(f"the key 'dist' is missing (choose from {', '.join(LAWS)})")
    dist = _DISTS.find(named[0])
    return {
        key: dist if key == "dist" else _numbers(value, key)
        for key, value in _KEYS[dist].table(data).items()
    }


def _numbers(value: object, key: str, depth: int = 2) -> Any:
    if depth and isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
        return [_numbers(item, key, depth - 1) for item in value]
    return number(value, key)


def build_time(data: Any) -> Law:
    """The law of a time that `clean_time` has seen."""
    if not isinstance(data, dict):
        return Deterministic(data)
    given = dict(data)
    dist = given.pop("dist")
    for keys, make in SPELLINGS[dist].items():
        if given.keys() == set(keys):
            return make(**given)
    wanted = ", or else ".join(" and ".join(keys) for keys in SPELLINGS[dist])
    raise ModelError(f"{dist} needs {wanted}, but has {' and '.join(given) or 'no such key'}")


def dump_time(law: Law) -> dict[str, Any]:
    """The table that describes `law`."""
    keys = next(iter(SPELLINGS[law.dist]))
    return {"dist": law.dist} | {key: _numbers(getattr(law, key), key) for key in keys}
