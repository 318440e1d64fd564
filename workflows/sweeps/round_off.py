"""Treating values of a parameter as one if they differ only by round-off.

Two calls of `linspace` may give 0.6 and 0.6000000000000001. Without this module those would be two
models, with two keys and two rows in a query. `unified` merges such values within one axis.
`snap_numbers` and `snap_texts` replace them by the values that a store already has.

The label of a value is the form in which records show it: a float, or else a text.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

# Values that agree to this many digits are one value. The values of linspace(1, 0, 1001) have
# relative errors of up to 1e-13, and nobody means a step that small.
DIGITS = 13

# Numbers are compared so many at a time, which bounds the memory that a long axis takes.
AT_ONCE = 2**16

_FLOAT = re.compile(r"\d+\.\d+(?:e[+-]\d+)?")


def labels_of(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    """The values as records show them: all numbers, or else all text."""
    if isinstance(values, np.ndarray):
        return values
    if all(type(value) is float for value in values):
        return np.array(values)
    return texts_of(values)


def texts_of(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    """The values as a column of texts shows them: a word as it is, and all else as JSON."""
    return np.array([v if isinstance(v, str) else _text(v) for v in values], dtype=object)


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True)


def unified(values: Sequence[Any]) -> list[Any]:
    """`values`, where those that differ by round-off have all become the first of them."""
    labels = labels_of(values)
    if labels.dtype == object:
        firsts: dict[str, Any] = {}
        pairs = zip(labels.tolist(), values, strict=True)
        return [firsts.setdefault(_rounded(label), value) for label, value in pairs]
    distinct, first, place = np.unique(labels, return_index=True, return_inverse=True)
    # The sorted values fall into runs of close neighbours. Each run takes its earliest value.
    starts_run = np.concatenate([[True], ~_are_close(distinct[1:], distinct[:-1])])
    earliest_of_run = np.minimum.reduceat(first, starts_run.nonzero()[0])
    run_of_value = (starts_run.cumsum() - 1)[place]
    merged = labels[earliest_of_run[run_of_value]]
    # The ends of a long run may be far apart, so a value moves only if the move is small.
    return list(np.where(_are_close(merged, labels), merged, labels).tolist())


def snap_texts(values: Sequence[Any], stored: np.ndarray) -> list[Any]:
    """`values`, each replaced by a stored value whose label differs only by round-off, if any.

    This is for laws, lists and words, whose `stored` labels are texts.
    """
    exact: dict[str, None] = dict.fromkeys(stored.tolist())
    near = {_rounded(label): label for label in exact}
    own: list[str] = texts_of(values).tolist()
    found = (label if label in exact else near.get(_rounded(label), label) for label in own)
    triples = zip(values, own, found, strict=True)
    return [value if new == old else json.loads(new) for value, old, new in triples]


def snap_numbers(values: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """`values`, each replaced by the nearest `stored` number if they differ only by round-off."""
    known, result = np.sort(stored), values.copy()
    for start in range(0, len(values), AT_ONCE):
        own = result[start : start + AT_ONCE]
        above = known.searchsorted(own).clip(max=len(known) - 1)
        higher, lower = known[above], known[(above - 1).clip(min=0)]
        with np.errstate(invalid="ignore"):  # an infinite value stays as it is
            nearest = np.where(abs(higher - own) <= abs(lower - own), higher, lower)
        np.copyto(own, nearest, where=_are_close(nearest, own))
    return result


def _are_close(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray(np.isclose(one, other, rtol=10.0**-DIGITS, atol=0))


def _rounded(label: str) -> str:
    """The text of a law or a list, with fewer digits in its numbers."""
    return _FLOAT.sub(lambda number: f"{float(number[0]):.{DIGITS}g}", label)
