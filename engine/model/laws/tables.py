"""A law from a table of keys, as model files and `Queue(service={...})` give it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .. import checks
from ..errors import ModelError
from .base import SPREADS, Law
from .registry import LAWS
from .uniform import Deterministic


def require_dist(keys: set[Any]) -> None:
    """Raise `ModelError` unless a table with these keys may leave out `dist`."""
    if not keys & {"samples", *SPREADS}:
        raise ModelError(
            f"the key 'dist' is missing (choose from {', '.join(LAWS)}); "
            "only a mean with cv, scv or std needs none"
        )


def dist_of(table: Mapping[str, Any]) -> str:
    """The name of a table's law. Without `dist`, it holds samples or else a mean and a spread."""
    return str(table.get("dist") or ("empirical" if "samples" in table else "gamma"))


def law_of_table(table: Mapping[str, Any]) -> Law:
    """The law that a table such as {"dist": "exponential", "rate": 2} describes."""
    if "file" in table:
        raise ModelError("only a model file can name a file of samples: give the samples as a list")
    if "dist" not in table:
        require_dist(set(table))
    dist = dist_of(table).lower()
    if dist not in LAWS:
        raise checks.unknown("dist", table["dist"], LAWS)
    given = {key: value for key, value in table.items() if key not in ("dist", "shift")}
    make = LAWS[dist]._maker(given)
    if "dist" not in table and any(given.get(key) == 0 for key in SPREADS):
        law: Law = Deterministic(checks.amount(given["mean"], "mean"))
    else:
        law = make(**given)
    return replace(law, shift=table["shift"]) if "shift" in table else law
