"""Customers who arrive together, and the work that they bring. The paper has single arrivals.

The engine counts a whole batch as one *arrival*. The *work* of an arrival is the time that the
server spends on it: one service time, or the sum of the service times of a batch.

A `Form` is a random time as the engine computes with it. A *row* is one of several models that are
computed together (see `rows`).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import checks
from .errors import ModelError
from .forms import Form
from .forms.varying import take_form, taylor_by_row
from .rows import ByRow, Rows

MAX_BATCH = 100_000
MAX_SIZES = 1000
# A sum of services counts as nearly constant if it varies less than an Erlang time of this shape.
_REGULAR_SHAPE = 4

# The keys of each `dist` of a batch, as in a file.
BATCH_KEYS = {"deterministic": ("value",), "geometric": ("mean",), "discrete": ("values", "probs")}


@dataclass(frozen=True, repr=False)
class Batch:
    """The distribution of the size K of a batch.

    K takes one of the increasing `values`, with the probabilities `probs`. If `geometric_mean` is
    not 0, K is instead geometric on 1, 2, ... with that mean.
    """

    values: tuple[int, ...] = ()
    probs: tuple[float, ...] = ()
    geometric_mean: float = 0.0

    @classmethod
    def of(cls, given: object) -> "Batch | None":
        """Read a batch from a number or a table, as in a file. Single arrivals give None."""
        if given is None or isinstance(given, Batch):
            return given
        if getattr(given, "dist", None) == "discrete":  # the law of a time, put to this use
            given = {key: getattr(given, key) for key in ("dist", *BATCH_KEYS["discrete"])}
        keys = dict(given) if isinstance(given, Mapping) else {"value": given}
        dist = keys.pop("dist", "deterministic")
        if not isinstance(dist, str) or dist not in BATCH_KEYS:
            raise checks.unknown("dist of a batch", dist, BATCH_KEYS)
        if keys.keys() != set(BATCH_KEYS[dist]):
            wanted, found = (" and ".join(map(str, part)) for part in (BATCH_KEYS[dist], keys))
            raise ModelError(f"a {dist} batch needs {wanted}, but has {found or 'no such key'}")
        if dist == "geometric":
            batch = cls(geometric_mean=_mean_size(keys["mean"]))
        else:
            batch = cls(*_sizes(keys.get("values", [keys.get("value")]), keys.get("probs", [1])))
        return None if batch.values == (1,) or batch.geometric_mean == 1 else batch

    def described(self) -> Any:
        """Return the number or the table from which `of` makes this batch."""
        if self.geometric_mean:
            return {"dist": "geometric", "mean": self.geometric_mean}
        if len(self.values) == 1:
            return self.values[0]
        return {"dist": "discrete", "values": list(self.values), "probs": list(self.probs)}

    def __repr__(self) -> str:
        return repr(self.described())

    @cached_property
    def weights(self) -> np.ndarray:
        """The `probs` divided by their sum, which may differ from 1 by round-off."""
        return np.asarray(np.array(self.probs) / (math.fsum(self.probs) or 1.0))

    @cached_property
    def mean(self) -> float:
        return float(self.subsets(1)[1])

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest size."""
        return (self.values[0], self.values[-1]) if self.values else (1, math.inf)

    @property
    def ahead(self) -> float:
        """The mean number of customers who are ahead of an arbitrary customer in its batch."""
        return float(self.subsets(2)[2]) / self.mean

    def subsets(self, order: int) -> np.ndarray:
        """Return the binomial moments E[K choose k], for k = 0..order."""
        k = np.arange(order)
        mean = self.geometric_mean
        if mean:
            return np.array([1.0, *(mean * (mean - 1) ** k)])
        ratios = np.maximum(np.array(self.values)[:, None] - k, 0) / (k + 1)
        return np.array([1.0, *(self.weights @ ratios.cumprod(axis=1))])


def _mean_size(given: object) -> float:
    mean = checks.number(given, "the mean of a batch")
    if not 1 <= mean <= MAX_BATCH:
        raise ModelError(f"the mean of a batch must be from 1 to {MAX_BATCH}, but is {mean:g}")
    return mean


def _sizes(values: object, probs: object) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Check a discrete batch. Return its possible sizes in order, and their probabilities."""
    listed = checks.listed(values, "values", MAX_SIZES)
    sizes = [checks.count(size, "the size of a batch", MAX_BATCH) for size in listed]
    weights = checks.probabilities(probs, "probs", MAX_SIZES)
    if len(sizes) != len(weights):
        raise ModelError(f"probs has {len(weights)} entries but values has {len(sizes)}")
    if len(set(sizes)) < len(sizes):
        raise ModelError(f"the size {max(sizes, key=sizes.count)} is repeated in values")
    pairs = sorted(pair for pair in zip(sizes, weights, strict=True) if pair[1])
    return tuple(size for size, _ in pairs), tuple(weight for _, weight in pairs)


@dataclass(frozen=True)
class BatchWork:
    """The sum of the service times of one batch. To the server it is one long service.

    Its properties have the same meaning as those of a `Form`.
    """

    service: Form
    batch: Batch

    def taylor(self, order: int, unit: ByRow) -> np.ndarray:
        """Return E[(T / unit)^k] / k! for k = 0..order, by row and power.

        If a service has the moment generating function M, the work has Σ E[K choose k] (M - 1)^k.
        """
        excess = taylor_by_row(self.service, order, unit)[..., 1:]
        total = np.zeros((*excess.shape[:-1], order + 1))
        # Horner's rule. Each round reaches one more power, so no infinite moment meets a zero.
        for reached, count in enumerate(self.batch.subsets(order)[::-1]):
            for n in range(reached, 0, -1):
                total[..., n] = np.vecdot(total[..., :n], excess[..., n - 1 :: -1])
            total[..., 0] = count
        return total

    @property
    def instant(self) -> bool:
        return self.service.instant

    @property
    def mean(self) -> float:
        return self.batch.mean * self.service.mean

    @property
    def residual(self) -> float:
        """E[T^2] / 2E[T]."""
        return self.service.residual + self.batch.ahead * self.service.mean

    def moment(self, order: int) -> ByRow:
        with np.errstate(invalid="ignore"):
            found = self.taylor(order, 1.0)[..., order] * math.factorial(order)
        return np.where(order >= self.service.tail_index, math.inf, found)[()]

    def regular_sizes(self) -> dict["BatchWork", float]:
        """Find the batch sizes whose work is nearly constant, and the share of each in all work."""
        scv = 2 * self.service.residual / self.service.mean - 1
        return {
            BatchWork(self.service, Batch((size,), (1.0,))): size * prob / self.batch.mean
            for size, prob in zip(self.batch.values, self.batch.probs, strict=True)
            if size > max(1, _REGULAR_SHAPE * scv)
        }

    @property
    def ripple_periods(self) -> tuple[float, ...]:
        return (self.mean,)

    @property
    def phases(self) -> float:
        return self.service.phases * max(self.batch.values, default=1)

    @property
    def faintest(self) -> float:
        return self.service.faintest

    @property
    def condition(self) -> float:
        """That of a service, raised for the squarings by which the powers of its LST are taken."""
        return self.service.condition * (1 + math.log2(max(self.batch.values, default=2)) / 4)


# What one arrival brings: the service time of a customer, or those of a batch.
Work = Form | BatchWork


class Streams(tuple[tuple[ByRow, Work], ...]):
    """The Poisson streams that join a busy period. Each is a rate, and the work of one arrival.

    Unlike a plain tuple, this can be the key of a dictionary even if the rates are arrays.
    """

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Streams) and self._key == other._key

    @cached_property
    def _key(self) -> tuple[tuple[bytes, Work], ...]:
        return tuple((np.asarray(rate, float).tobytes(), work) for rate, work in self)


def work_of(service: Form, batch: Batch | None) -> Work:
    """Return the work of one arrival at a queue with this service time and batch."""
    return BatchWork(service, batch) if batch else service


def take_work(work: Work, rows: Rows) -> Work:
    """Return the work in some rows of a family of models."""
    if isinstance(work, BatchWork):
        return BatchWork(take_form(work.service, rows), work.batch)
    return take_form(work, rows)


def taylor_of(work: Work, order: int, unit: ByRow) -> np.ndarray:
    """Return `Form.taylor` of any work, by row and power."""
    if isinstance(work, BatchWork):
        return work.taylor(order, unit)
    return taylor_by_row(work, order, unit)


def service_of(work: Work) -> Form:
    """Return the service time of a single customer of this work."""
    return work.service if isinstance(work, BatchWork) else work
