"""The target of a capacity search, and its evaluation at given values of the parameter.

A target limits one statistic of each chosen queue. Evaluating it gives bounds on the *ratio* of the
statistic to its limit, so the target is met where the ratio is at most 1. A ratio is computed only
as accurately as it takes to tell it from 1.

Models at several values are computed together as a `Stack`, in which each model is a *row*.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ...engine import SIMULATION
from ...engine.distribution import Distribution
from ...engine.families.members import Members
from ...engine.families.parameters import Parameter
from ...engine.families.stack import Stack
from ...engine.families.template import Template
from ...engine.model.errors import ModelError, UnstableModelError
from ...engine.polling import PollingModel

# The tolerances, relative to the limit, that are tried before the finest. Far from the limit three
# digits decide, and with constant times each further digit takes much longer.
_ROUGH = (1e-3, 1e-6)
# A ratio is accurate enough once its error is this share of its distance from 1. A root finder
# then converges about as fast as on exact values.
_CLEAR = 0.02
# The same share in a simulation. Halving it makes a run four times as long, so it is cheaper to
# let the root finder take more steps.
_CLEAR_IN_SIMULATION = 0.5


class RatioBounds(NamedTuple):
    """A statistic divided by its limit lies between `low` and `high`."""

    low: float
    high: float

    @property
    def meets(self) -> bool:
        """Whether the target surely is met. Bounds that enclose 1 neither meet nor miss it."""
        return self.high <= 1

    @property
    def misses(self) -> bool:
        """Whether the target surely is missed."""
        return self.low > 1

    @property
    def excess(self) -> float:
        """The ratio r mapped to (r - 1) / (r + 1), for the root finder.

        This is 0 at the limit, and unlike the ratio it stays finite as the model becomes unstable.
        """
        return 1 - 2 / (1 + max((self.low + self.high) / 2, 0.0))


UNSTABLE = RatioBounds(math.inf, math.inf)
UNKNOWN = RatioBounds(0.0, math.inf)

# A model that lacks the measure in one of the chosen queues counts as invalid.
State = Literal["stable", "unstable", "invalid"]


class Piece(NamedTuple):
    """One task for the pool: evaluate these `queues` at these `values` of the parameter.

    `models` is a stack with a row for each value, a single model to simulate, or the error that
    building the models gave.
    """

    values: Sequence[float]
    queues: Sequence[str]
    models: Stack | PollingModel | ModelError


@dataclass(frozen=True)
class Target:
    """The statistic `stat` of `measure`, at the point `at`, must not exceed a queue's limit."""

    template: Template
    parameter: Parameter
    measure: str
    stat: str
    at: float | None
    limits: Mapping[str, float]
    method: str = "auto"
    time_unit: str | None = None

    @property
    def simulated(self) -> bool:
        return self.method == SIMULATION

    def model(self, value: float) -> PollingModel:
        """Build the model in which the parameter has this value."""
        return PollingModel._of(self.template.system([self.parameter.clean(value)]))

    def distribution(self, model: PollingModel, queue: str) -> Distribution:
        """Return the measure's distribution for a queue, or for all if no queue has that name."""
        return model.distribution(self.measure, queue if queue in model.names else None)

    def loads(self, values: Sequence[float]) -> np.ndarray:
        """The load at each value, or NaN."""
        return self._members(values).loads()

    def states(self, values: Sequence[float]) -> list[State]:
        """What the model is like at each value. Nothing is inverted for this."""
        found: dict[float, State] = {}
        for own, models in self._models(values):
            try:
                if isinstance(models, ModelError):
                    raise models
                for queue in self.limits:
                    models.distribution(self.measure, queue if queue in models.names else None)
                state: State = "stable"
            except ModelError as error:
                state = "unstable" if isinstance(error, UnstableModelError) else "invalid"
            found.update(dict.fromkeys(own, state))
        return [found[value] for value in values]

    def pieces(self, values: Sequence[float], queues: Sequence[str]) -> Iterator[Piece]:
        """Split the evaluation of these queues at these values into tasks for threads."""
        for own, models in self._models(values):
            if isinstance(models, Stack):
                yield from (Piece(own, [queue], models) for queue in queues)
            else:  # one simulation serves all queues
                yield Piece(own, queues, models)

    def read(self, finest: float, piece: Piece) -> list[list[RatioBounds]]:
        """Evaluate a piece, and return the bounds by queue and value.

        `finest` is the smallest tolerance to use, relative to the limit.
        """
        values, queues, models = piece
        if isinstance(models, UnstableModelError):
            return [[UNSTABLE] * len(values)] * len(queues)
        if isinstance(models, ModelError):
            raise models
        if isinstance(models, Stack):
            return [self._invert(models, queue, finest) for queue in queues]
        return [[bounds] for bounds in self._simulate(models, queues, finest)]

    def _members(self, values: Sequence[float]) -> Members:
        return self.template.members([np.array(values, float)])

    def _models(
        self, values: Sequence[float]
    ) -> Iterator[tuple[list[float], Stack | PollingModel | ModelError]]:
        """The values in groups that are computed together. Each is on its own in a simulation."""
        if self.simulated:
            for value in values:
                try:
                    found: PollingModel | ModelError = self.model(value)
                except ModelError as error:
                    found = error
                yield [value], found
        else:
            names = self.template.unchanged.names
            for rows, cycle in self._members(values).blocks():
                own = [values[row] for row in rows.tolist()]
                yield own, cycle if isinstance(cycle, ModelError) else Stack.of(cycle, names)

    def _simulate(
        self, model: PollingModel, queues: Sequence[str], finest: float
    ) -> list[RatioBounds]:
        """One run, until each interval is clear of its limit or as narrow as `finest`."""
        from ...engine.simulation.distribution import simulated
        from ...engine.simulation.sequential import run_until_good

        def allowed(limit: float, value: np.ndarray) -> np.ndarray:
            return np.asarray(np.fmax(finest * limit, _CLEAR_IN_SIMULATION * abs(value - limit)))

        queries, limits = [], []
        for queue in queues:
            stat, at, limit = self._question(self.limits[queue])
            distribution = simulated(self.distribution(model, queue))
            queries.append(distribution.query(stat, at, partial(allowed, limit)))
            limits.append(limit)
        found = zip(run_until_good(queries), limits, strict=True)
        return [
            RatioBounds(float(one.low[0]) / limit, float(one.high[0]) / limit)
            if one.reliable[0]
            else UNKNOWN
            for one, limit in found
        ]

    def _question(self, limit: float) -> tuple[str, float | None, float]:
        """The statistic to evaluate, its point, and the limit on it.

        A quantile is within a limit just if the tail there is small enough. That takes one
        inversion instead of a search, and the tail is smooth where the quantile jumps.
        """
        if self.stat == "quantile" and self.at is not None:
            return "sf", limit, 1 - self.at
        return self.stat, self.at, limit

    def _invert(self, stack: Stack, queue: str, finest: float) -> list[RatioBounds]:
        """Evaluate one queue in all rows. Only rows near the limit go on to a finer tolerance."""
        distribution = stack.distribution(self.measure, queue if queue in stack.names else None)
        stat, at, limit = self._question(self.limits[queue])
        scale = min(limit, 1 - limit) if stat == "sf" else limit
        rows, (ratios, errors) = np.arange(stack.size), np.empty((2, stack.size))
        for tolerance in (*(rough for rough in _ROUGH if rough > 10 * finest), finest):
            found = distribution.by_row(stat, at, tolerance * scale, 0.0, self.method)
            ratios[rows], errors[rows] = found.value[:, 0] / limit, found.error[:, 0] / limit
            is_clear = errors[rows] <= _CLEAR * abs(ratios[rows] - 1)
            unclear = np.flatnonzero(~is_clear)
            if not len(unclear):
                break
            if len(unclear) < len(rows):
                rows, distribution = rows[unclear], distribution.take(unclear)
        return [
            RatioBounds(ratio - error, ratio + error) if error < math.inf else UNKNOWN
            for ratio, error in zip(ratios.tolist(), errors.tolist(), strict=True)
        ]
