"""A service or switch-over time in a file: a number, a list of samples, or a table of keys."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..model import checks, laws
from ..model.errors import ModelError
from ..model.forms import AtomsForm
from ..model.laws import LAWS, MAX_SHAPE, Law
from ..model.laws.base import within
from .spelling import Words, fold, number

MOST_STORED = 1000  # samples of a time
TIMES = ("service", "switchover")
SPREADS = ("scv", "cv", "std")

# The keys of a law that hold lists, with their depths.
LISTS = dict.fromkeys(["probs", "means", "initial", "values", "samples"], 1) | {"generator": 2}
Dump = Callable[[Law], dict[str, Any]]


def _exponential(rate: float) -> Law:
    if not checks.amount(rate, "rate"):
        raise ModelError("rate must be positive")
    return laws.Exponential(1 / rate)


def _gamma(mean: float, scv: float) -> Law:
    mend = 'a constant time is dist = "deterministic"'
    return laws.Gamma(1 / within(scv, "scv", 1 / MAX_SHAPE, MAX_SHAPE, mend), mean)


def _hyperexponential(mean: float, scv: float) -> Law:
    """Two phases with balanced means: each contributes half of the mean."""
    mean = checks.amount(mean, "mean")
    scv = within(scv, "scv", 1, MAX_SHAPE, 'for less, use dist = "gamma"')
    rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
    probs = (1 - rare, rare)
    return laws.Hyperexponential(probs, [mean / (2 * prob) for prob in probs])


def _with_spread(make: Callable[[float, float], Law], mean: float, **spread: float) -> Law:
    """`make` takes the mean and the squared coefficient of variation."""
    [(key, given)] = spread.items()
    if key == "scv":
        return make(mean, given)
    cv = checks.amount(given, key)
    if key == "std" and cv:
        if not checks.amount(mean, "mean"):
            raise ModelError("a time of mean 0 has no spread: std must be 0")
        cv /= mean
    try:
        return make(mean, float(f"{cv * cv:.15g}"))  # so that cv = 0.1 is the very scv = 0.01
    except ModelError as error:
        if not str(error).startswith("scv"):
            raise
        raise ModelError(f"with {key} = {given:g}, {error}") from None


# For each `dist`, the sets of keys that describe it, and what makes the law from each.
SPELLINGS: dict[str, dict[tuple[str, ...], Callable[..., Law]]] = {
    dist: {law.parameters(): law} for dist, law in LAWS.items()
}
SPELLINGS["exponential"]["rate",] = _exponential
SPELLINGS["lognormal"]["mu", "sigma"] = laws.Lognormal.of_logarithm
SPELLINGS["weibull"]["shape", "scale"] = laws.Weibull.of_scale
SPELLINGS["lomax"]["shape", "mean"] = laws.Lomax.of_mean
SPELLINGS["pareto"]["shape", "mean"] = laws.Pareto.of_mean
_BY_SPREAD: dict[str, Callable[[float, float], Law]] = {
    "gamma": _gamma,
    "hyperexponential": _hyperexponential,
    "lognormal": laws.Lognormal,
    "weibull": laws.Weibull.of_spread,
}
for _dist, _make in _BY_SPREAD.items():
    SPELLINGS[_dist] |= {("mean", key): partial(_with_spread, _make) for key in SPREADS}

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
    keys = {_PLAIN_KEYS.get(key) for key in data}
    if not keys & {"samples", *SPREADS}:
        raise ModelError(
            f"the key 'dist' is missing (choose from {', '.join(LAWS)}); "
            "only a mean with cv, scv or std needs none"
        )
    return _PLAIN_KEYS.table(data)


def _numbers(value: object, key: str, depth: int = 2) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not (depth and isinstance(value, list | tuple)):
        return number(value, key)
    if set(map(type, value)) <= {float}:  # a million, at once
        return list(value)
    return [_numbers(item, key, depth - 1) for item in value]


def dist_of(time: Mapping[str, Any]) -> str:
    """That of a table that `clean_time` has seen."""
    return str(time.get("dist") or ("empirical" if "samples" in time else "gamma"))


def build_time(data: Any) -> Law:
    """The law of a time that `clean_time` has seen."""
    if not isinstance(data, dict):
        return laws.Deterministic(data)
    given = {key: value for key, value in data.items() if key not in ("dist", "shift")}
    dist, shift = dist_of(data), data.get("shift", 0.0)
    for keys, make in SPELLINGS[dist].items():
        if given.keys() == set(keys):
            if "dist" not in data and any(given.get(key) == 0 for key in SPREADS):
                return laws.Deterministic(checks.amount(given["mean"], "mean"), shift=shift)
            return replace(make(**given), shift=shift) if "shift" in data else make(**given)
    ways = [" and ".join(keys) for keys in SPELLINGS[dist] if not {"cv", "std"} & set(keys)]
    wanted = ", or else ".join(ways).replace("scv", "scv (or cv, or std)")
    raise ModelError(f"{dist} needs {wanted}, but has {' and '.join(given) or 'no such key'}")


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
